"""Importing this module adds `.allen` to pandas DataFrames."""

import pandas as _pd

from polars_allen._accessor import Accessor as _Accessor

_pd.api.extensions.register_dataframe_accessor("allen")(_Accessor)
