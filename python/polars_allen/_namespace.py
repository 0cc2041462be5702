"""`.allen` on Polars frames."""


class Namespace:
    """Makes a new accessor at each use.

    Polars' own registration caches it on the frame, and that cycle would keep a deleted frame's
    memory until the garbage collector runs.
    """

    def __get__(self, frame: object, _: type) -> object:
        from polars_allen._accessor import Accessor

        return Accessor if frame is None else Accessor(frame)
