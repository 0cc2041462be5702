//! Every query against brute force, through every path of the engine.

use allen_core::{
    Context, Direction, Error, Index, Intervals, MAX_ROWS, NONE, Nearest, Order, Overlap, Pairs,
    Query, Relation, Relations, Right, Side, Source, Tuning, counts, nearest, pairs, profile,
};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

/// The definitions, written out apart from the engine's table.
fn relation([x, y]: [i64; 2], [u, v]: [i64; 2]) -> Relation {
    let holds = [
        y < u,
        y == u && x < u && y < v,
        x < u && u < y && y < v,
        x < u && y == v,
        x < u && v < y,
        x == u && y < v,
        x == u && y == v,
        x == u && v < y,
        u < x && y < v,
        u < x && y == v,
        u < x && x < v && v < y,
        x == v && u < x && v < y,
        v < x,
    ];
    assert_eq!(holds.iter().filter(|&&holds| holds).count(), 1);
    Relation::ALL[holds.iter().position(|&holds| holds).unwrap()]
}

fn shared([x, y]: [i64; 2], [u, v]: [i64; 2]) -> i128 {
    i128::from(y.min(v)) - i128::from(x.max(u))
}

#[derive(Clone, Debug, Default)]
struct Table {
    starts: Vec<i64>,
    ends: Vec<i64>,
    keys: Vec<u32>,
}

impl Table {
    fn source(&self, side: Side) -> Intervals<'_> {
        Intervals::new(side, &self.starts, &self.ends).with_keys(&self.keys)
    }

    fn rows(&self) -> impl Iterator<Item = (u32, u32, [i64; 2])> {
        (0..self.keys.len()).map(|i| (i as u32, self.keys[i], [self.starts[i], self.ends[i]]))
    }
}

#[derive(Clone, Debug)]
struct Case {
    left: Table,
    right: Table,
    query: Query,
    context: Context,
    prebuilt: bool,
}

impl Case {
    /// The right rows that pass all but the relation, each with its relation and its gap.
    fn candidates(&self, key: u32, left: [i64; 2]) -> impl Iterator<Item = (u32, Relation, i128)> {
        self.right.rows().filter_map(move |(row, right_key, right)| {
            let strand = right_key & u32::from(self.query.oriented);
            let gap = (-shared(left, right)).max(0);
            let has = |fraction: f64, [start, end]: [i64; 2]| {
                // The fractions under test are quarters.
                4 * shared(left, right)
                    >= (4.0 * fraction) as i128 * i128::from(end.abs_diff(start))
            };
            let passes = key != NONE
                && right_key != NONE
                && key == right_key - strand
                && self.query.max_distance.is_none_or(|most| gap <= most.into())
                && self.query.overlap.is_none_or(|least| {
                    shared(left, right) >= least.length.into()
                        && has(least.left_fraction, left)
                        && has(least.right_fraction, right)
                });
            let relation = if strand == 0 {
                relation(left, right)
            } else {
                relation([!left[1], !left[0]], [!right[1], !right[0]])
            };
            passes.then_some((row, relation, gap))
        })
    }

    fn expected(&self) -> Vec<(u32, u32)> {
        let matches = |(row, key, left)| {
            let wanted =
                self.candidates(key, left).filter(|found| self.query.relations.contains(found.1));
            wanted.map(move |(right, ..)| (row, right))
        };
        self.left.rows().flat_map(matches).collect()
    }

    fn run<R>(&self, work: impl Fn(&dyn Source, Right) -> R) -> R {
        let (left, right) = (self.left.source(Side::Left), self.right.source(Side::Right));
        if self.prebuilt {
            work(&left, Right::Indexed(&Index::new(&self.context, &right).unwrap()))
        } else {
            work(&left, Right::Rows(&right))
        }
    }

    fn pairs(&self, order: Order, limit: u64) -> Result<Vec<(u32, u32)>, Error> {
        self.run(|left, right| pairs(&self.context, left, right, &self.query, order, limit))
            .map(zipped)
    }
}

fn zipped(pairs: Pairs) -> Vec<(u32, u32)> {
    pairs.left.into_iter().zip(pairs.right).collect()
}

fn intervals(shape: usize) -> BoxedStrategy<[i64; 2]> {
    let near = |ends: [i64; 2]| {
        let point = move || prop_oneof![ends[0]..ends[0] + 3, -2..3i64, ends[1] - 2..=ends[1]];
        (point(), point()).prop_map(|(a, b)| [a.min(b), a.max(b)]).boxed()
    };
    let spread = |span: i64, lengths: BoxedStrategy<i64>| {
        (-span..span, lengths).prop_map(|(start, length)| [start, start + length]).boxed()
    };
    match shape {
        0 => spread(6, (0..5i64).boxed()),
        1 => spread(1000, (1..12i64).boxed()),
        2 => spread(1000, prop_oneof![8 => 0..9i64, 1 => 0..3000i64].boxed()),
        3 => spread(1 << 40, (0..1i64 << 38).boxed()),
        4 => near([i32::MIN.into(), i32::MAX.into()]),
        5 => near([i64::from(i32::MIN) - 1, i64::from(i32::MAX) + 1]),
        _ => near([i64::MIN, i64::MAX]),
    }
}

fn tables(shape: usize, len: usize, keys: u32) -> impl Strategy<Value = Table> {
    let key = if keys == 1 {
        Just(0).boxed()
    } else {
        prop_oneof![20 => 0..keys, 1 => Just(NONE)].boxed()
    };
    prop::collection::vec((intervals(shape), key), len).prop_map(|rows| Table {
        starts: rows.iter().map(|row| row.0[0]).collect(),
        ends: rows.iter().map(|row| row.0[1]).collect(),
        keys: rows.iter().map(|row| row.1).collect(),
    })
}

fn queries() -> impl Strategy<Value = Query> {
    let relations = prop_oneof![
        4 => prop::sample::select(&Relation::ALL[..]).prop_map(Relations::from),
        1 => Just(Relations::INTERSECTS),
        3 => any::<u16>().prop_map(Relations::from_bits),
    ];
    let distance = prop::option::of(prop_oneof![4 => 0..40u64, 1 => Just(u64::MAX - 2)]);
    (relations, distance, prop::bool::weighted(0.2)).prop_map(
        |(relations, max_distance, oriented)| Query {
            max_distance,
            oriented,
            ..Query::new(relations)
        },
    )
}

/// A scan limit of 0, or no shortcuts, sends every search of a large key down the cascade.
fn contexts() -> impl Strategy<Value = Context> {
    let scan_limit = prop::sample::select(vec![0, 16, 1024]);
    let grain = prop::sample::select(vec![7, 100, 1 << 14]);
    (1..4usize, any::<bool>(), prop::bool::weighted(0.75), scan_limit, grain).prop_map(
        |(threads, vector_instructions, shortcuts, scan_limit, grain)| {
            Context::new(threads).with_tuning(Tuning {
                vector_instructions,
                shortcuts,
                scan_limit,
                grain,
            })
        },
    )
}

fn cases() -> impl Strategy<Value = Case> {
    // Both sides of the vector, small-key, leaf and level boundaries.
    let right_len = (3..=13u32, 0..3usize).prop_map(|(log, step)| (1 << log) - 1 + step);
    let right_len = prop_oneof![4 => right_len, 1 => 0..1500usize];
    let left_len = prop_oneof![4 => 0..40usize, 1 => 250..300usize];
    let keys = prop::sample::select(vec![1, 1, 4]);
    let shapes =
        prop_oneof![3 => (0..7usize).prop_map(|shape| (shape, shape)), 1 => (0..7usize, 0..7usize)];
    (shapes, left_len, right_len, keys)
        .prop_flat_map(|(shapes, left_len, right_len, keys)| {
            let left_len = left_len.min(200_000 / (right_len + 1));
            let tables = (tables(shapes.0, left_len, keys), tables(shapes.1, right_len, keys));
            (tables, queries(), contexts(), any::<bool>())
        })
        .prop_map(|((mut left, right), query, context, prebuilt)| {
            if query.oriented {
                left.keys.iter_mut().filter(|key| **key != NONE).for_each(|key| *key &= !1);
            }
            Case { left, right, query, context, prebuilt }
        })
}

fn check(case: &Case) -> Result<(), TestCaseError> {
    let expected = case.expected();
    let total = expected.len() as u64;
    prop_assert_eq!(&case.pairs(Order::LeftRight, total).unwrap(), &expected);
    for order in [Order::Left, Order::Any] {
        let mut found = case.pairs(order, u64::MAX).unwrap();
        prop_assert!(order == Order::Any || found.is_sorted_by_key(|pair| pair.0));
        found.sort_unstable();
        prop_assert_eq!(&found, &expected);
    }
    if total > 0 {
        prop_assert_eq!(
            case.pairs(Order::Left, total - 1),
            Err(Error::TooManyPairs { pairs: total })
        );
    }

    let mut by_row = vec![0; case.left.keys.len()];
    expected.iter().for_each(|pair| by_row[pair.0 as usize] += 1);
    prop_assert_eq!(
        case.run(|left, right| counts(&case.context, left, right, &case.query)),
        Ok(by_row)
    );

    let mut by_relation = [0; 13];
    for (_, key, left) in case.left.rows() {
        case.candidates(key, left).for_each(|found| by_relation[found.1 as usize] += 1);
    }
    prop_assert_eq!(
        case.run(|left, right| profile(&case.context, left, right, &case.query)),
        Ok(by_relation)
    );
    Ok(())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 400,
        max_shrink_iters: 200,
        rng_seed: RngSeed::Fixed(13),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn pairs_counts_and_profile(case in cases()) {
        check(&case)?;
    }

    #[test]
    fn with_a_least_overlap(mut case in cases(), length in 0..4u64, quarters in (0..=4u8, 0..=4u8)) {
        // Near 2^63 a fraction is only as exact as a float.
        prop_assume!(case.left.ends.iter().chain(&case.left.starts).chain(&case.right.starts).chain(&case.right.ends).all(|end| end.unsigned_abs() < 1 << 50));
        let [left_fraction, right_fraction] = [quarters.0, quarters.1].map(|quarters| f64::from(quarters) / 4.0);
        case.query.overlap = Some(Overlap { length, left_fraction, right_fraction });
        check(&case)?;
    }

    #[test]
    fn nearest_rows(
        case in cases(),
        k in prop::sample::select(vec![1, 1, 2, 5, 100]),
        direction in prop::sample::select(vec![Direction::Both, Direction::Before, Direction::After]),
        all_ties: bool,
        intersecting: bool,
    ) {
        let mut expected = Vec::new();
        for (row, key, left) in case.left.rows() {
            let mut ranked: Vec<_> = case
                .candidates(key, left)
                .filter(|(_, relation, _)| match relation {
                    Relation::Before | Relation::Meets => direction != Direction::After,
                    Relation::After | Relation::MetBy => direction != Direction::Before,
                    _ => intersecting,
                })
                .map(|(right, relation, gap)| ((!Relations::INTERSECTS.contains(relation), gap), right))
                .collect();
            ranked.sort_unstable();
            let kept = |(place, found): &(usize, &(_, u32))| *place < k || (all_ties && found.0 == ranked[k - 1].0);
            expected.extend(ranked.iter().enumerate().take_while(kept).map(|(_, found)| (row, found.1)));
        }
        let wanted = Nearest { k, direction, all_ties, intersecting };
        let found = case.run(|left, right| nearest(&case.context, left, right, &case.query, &wanted, u64::MAX));
        prop_assert_eq!(zipped(found.unwrap()), expected);
    }
}

#[test]
fn the_first_inverted_row_is_named_on_any_number_of_threads() {
    let starts = vec![5; 1000];
    let ends: Vec<i64> =
        (0..1000).map(|row| if row >= 300 && row % 7 == 0 { 4 } else { 5 }).collect();
    for threads in 1..5 {
        let context = Context::new(threads).with_tuning(Tuning { grain: 10, ..Tuning::default() });
        let built = Index::new(&context, &Intervals::new(Side::Right, &starts, &ends));
        assert_eq!(built.err(), Some(Error::Inverted { side: Side::Right, row: 301 }));
    }
}

#[test]
fn too_many_rows_are_refused_unread() {
    struct Endless;
    impl Source for Endless {
        fn side(&self) -> Side {
            Side::Right
        }
        fn rows(&self) -> usize {
            MAX_ROWS + 1
        }
        fn endpoints(
            &self,
            _: usize,
            _: &mut [i64],
            _: &mut [i64],
            _: &mut [bool],
        ) -> Result<(), Error> {
            panic!("read")
        }
        fn keys(&self, _: &[u32], _: bool, _: &mut [u32]) {
            panic!("read")
        }
    }
    let refusal = Error::TooManyRows { side: Side::Right, rows: MAX_ROWS + 1 };
    assert_eq!(Index::new(&Context::new(1), &Endless).err(), Some(refusal));
}

#[test]
fn a_cancelled_call_stops() {
    let context = Context::new(2);
    context.cancel();
    let built = Index::new(&context, &Intervals::new(Side::Right, &[1], &[2]));
    assert_eq!(built.err(), Some(Error::Cancelled));
}
