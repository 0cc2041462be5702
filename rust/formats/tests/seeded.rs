//! Seeded sweeps: records cut at every boundary, and damaged input.
//!
//! `FUZZ_CASES=1000000 cargo test -p allen-formats` fuzzes for longer than CI does.

use std::io::{Cursor, Write};

use allen_formats::{
    Changes, ColumnSpec, Dialect, Error, Kind, Layout, Origin, Pace, Regions, Scan, Stretch, cuts,
    index, rewrite,
};
use arrow_array::cast::AsArray;
use arrow_array::types::Int64Type;
use arrow_array::{Array, RecordBatch, StringViewArray};

const BED: Dialect = Dialect::Bed([0, 1, 2]);
const SAMPLES: [(Dialect, usize, &str); 3] = [
    (BED, 5, "# a\nchr1\t1\t5\tcafé\t0.5\nchr1\t1e+05\t1,000,000\t\"a\"\"b\"\t.\n\nX 0  0 b 1\n"),
    (
        Dialect::Vcf,
        10,
        "1\t5\tr\tAC\tA,<DEL>\t9\t.\tA=1,.;B=%C3%A9;F;SVLEN=.,9\tGT\t0/1\n\
         1\t9\t.\tG\t<*>\t.\t.\t.\tGT:LEN\t0/0:7\n2\t9\t.\tG\tG]1:2]\t.\t.\tEND=20;CHR2=1\tGT\t.\n",
    ),
    (
        Dialect::Gff,
        9,
        "1\ts\tg\t1\t5\t.\t+\t0\tA=1,2; B=x%3By\n1\ts\tg\t7\t9\t1.5\t-\t.\tB \"é;%\"; A 2 # c\n\
         ##FASTA\n>1\nACGT\nAC\n",
    ),
];
const WHOLE: Pace = Pace { threads: 1, first_bytes: 1 << 20, round_bytes: 1 << 24 };

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        (self.0 >> 33) as usize % limit
    }

    fn pace(&mut self) -> Pace {
        let (threads, first_bytes) = (1 + self.below(3), 1 + self.below(40));
        Pace { threads, first_bytes, round_bytes: 4 + self.below(300) }
    }

    fn damage(&mut self, bytes: &mut Vec<u8>) {
        const PIECES: &str = "\t|\n|\r| |\"|;|,|=|%|#|>|.|-|é|\0|<DEL>|END=|9223372036854775807";
        let pieces = Vec::from_iter(PIECES.split('|'));
        for _ in 0..=self.below(3) {
            let at = self.below(bytes.len() + 1);
            let to = (at + self.below(3)).min(bytes.len());
            let new = match self.below(4) {
                0 => vec![self.below(256) as u8; to - at],
                1 => Vec::new(),
                _ => pieces[self.below(pieces.len())].into(),
            };
            bytes.splice(at..to, new);
        }
    }
}

fn cases() -> u64 {
    std::env::var("FUZZ_CASES").map_or(1500, |count| count.parse().unwrap())
}

fn layout(dialect: Dialect, width: usize) -> Layout {
    let mut columns = vec![
        ColumnSpec::new("line", Origin::Line, Kind::Integer),
        ColumnSpec::new("start", Origin::Start, Kind::Integer),
        ColumnSpec::new("end", Origin::End, Kind::Integer),
        ColumnSpec::new("raw", Origin::Raw, Kind::Text),
        ColumnSpec::new("text", Origin::Field(3), Kind::Text),
        ColumnSpec::new("number", Origin::Field(if dialect == BED { 4 } else { 5 }), Kind::Float),
    ];
    if dialect != BED {
        let key = |name: &str, kind| ColumnSpec::new(name, Origin::Key(name.into()), kind);
        columns.push(ColumnSpec { list: true, ..key("A", Kind::Integer) });
        columns.push(ColumnSpec { escapes: true, ..key("B", Kind::Text) });
        columns.push(key("F", Kind::Flag));
    }
    Layout { columns, census: true, ..Layout::new(dialect, width) }
}

/// With a block for each `size` bytes.
fn bgzf(text: &[u8], size: usize) -> Vec<u8> {
    let mut writer = noodles_bgzf::io::Writer::new(Vec::new());
    for piece in text.chunks(size) {
        writer.write_all(piece).and_then(|()| writer.flush()).unwrap();
    }
    writer.finish().unwrap()
}

fn gzip(text: &[u8]) -> Vec<u8> {
    let mut writer = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    writer.write_all(text).unwrap();
    writer.finish().unwrap()
}

/// Each row as a batch of its own, or the fault.
fn read(
    bytes: &[u8],
    layout: &Layout,
    stretches: Option<Vec<Stretch>>,
    pace: Pace,
) -> Result<Vec<RecordBatch>, String> {
    let rows = || -> Result<_, Error> {
        let source = Box::new(Cursor::new(bytes.to_vec()));
        let mut scan = Scan::new(source, layout.clone(), stretches, pace)?;
        let mut rows = Vec::new();
        while let Some(batches) = scan.next_round()? {
            for batch in batches {
                batch.columns().iter().for_each(|column| column.to_data().validate_full().unwrap());
                rows.extend((0..batch.num_rows()).map(|row| batch.slice(row, 1)));
            }
        }
        Ok(rows)
    };
    rows().map_err(|error| error.to_string())
}

fn spans(rows: &[RecordBatch]) -> Vec<[i64; 2]> {
    let span =
        |row: &RecordBatch| [1, 2].map(|at| row.column(at).as_primitive::<Int64Type>().value(0));
    rows.iter().map(span).collect()
}

#[test]
fn no_boundary_changes_a_row() {
    let expected: [&[[i64; 2]]; 3] =
        [&[[1, 5], [100_000, 1_000_000], [0, 0]], &[[4, 14], [8, 15], [8, 9]], &[[0, 5], [6, 9]]];
    let mut random = Random(0);
    for ((dialect, width, text), expected) in SAMPLES.into_iter().zip(expected) {
        let layout = layout(dialect, width);
        let whole = read(text.as_bytes(), &layout, None, WHOLE);
        assert_eq!(spans(whole.as_ref().unwrap()), expected);
        for ending in ["\n", "\r\n", "\r"] {
            let text = text.replace('\n', ending);
            for size in 1..=text.len() {
                let text = if size % 2 == 0 { text.as_bytes() } else { text.trim_end().as_bytes() };
                let (one, other) = text.split_at(size.min(text.len()));
                let mixed = [bgzf(one, 7), gzip(other)].concat();
                for bytes in
                    [text.to_vec(), bgzf(text, size), [gzip(one), gzip(other)].concat(), mixed]
                {
                    let pace = Pace { first_bytes: size, ..random.pace() };
                    assert_eq!(read(&bytes, &layout, None, pace), whole, "{dialect:?} at {size}");
                }
            }
        }
    }
}

#[test]
fn stretches_hold_each_record_once() {
    let (_, width, text) = SAMPLES[0];
    let (layout, text) = (layout(BED, width), text.repeat(20).replace('\n', "\r\n"));
    let whole = spans(&read(text.as_bytes(), &layout, None, WHOLE).unwrap());
    for bytes in [text.as_bytes().to_vec(), bgzf(text.as_bytes(), 53)] {
        for count in 2..40 {
            let inner = cuts(&mut Cursor::new(&bytes), count).unwrap();
            assert!(!inner.is_empty());
            let all = [&[0], inner.as_slice(), &[u64::MAX]].concat();
            let part = |ends: &[u64]| {
                let stretch = Vec::from_iter(Some(ends[0]..ends[1]));
                spans(&read(&bytes, &layout, Some(stretch), WHOLE).unwrap())
            };
            assert_eq!(Vec::from_iter(all.windows(2).flat_map(part)), whole);
        }
    }
}

/// A census makes the reader look at every key, so it takes no shortcut.
#[test]
fn searching_for_a_few_keys_equals_reading_them_all() {
    let entries = [
        (Dialect::Vcf, 8, "1\t5\t.\tA\tC\t.\t.\t", "A=1|B=A=2|F|AB=3| B=x|F=0|xA=4|B|A =5|BF|A=."),
        (
            Dialect::Gff,
            9,
            "1\ts\tg\t1\t5\t.\t+\t0\t",
            "A=1|A 2|B \"x\"|B \"|F=1| F \"A\"|C=\"|# B=y",
        ),
    ];
    let mut good = 0;
    for seed in 0..cases() {
        let mut random = Random(seed);
        let (dialect, width, fields, choices) = entries[random.below(2)];
        let choices = Vec::from_iter(choices.split('|'));
        let mut some = |most: usize| -> String {
            (0..=random.below(most))
                .map(|_| choices[random.below(choices.len())].to_owned() + ";")
                .collect()
        };
        let opening = some(8);
        let lines = (0..6).map(|_| format!("{fields}{opening}{}\n", some(2).trim_end_matches(';')));
        let text: String = lines.collect();
        let mut thorough = layout(dialect, width);
        (thorough.columns[6].kind, thorough.columns[6].list) = (Kind::Text, false);
        let quick = Layout { census: false, ..thorough.clone() };
        let expected = read(text.as_bytes(), &thorough, None, WHOLE);
        assert_eq!(read(text.as_bytes(), &quick, None, WHOLE), expected, "{text}");
        good += u64::from(expected.is_ok());
    }
    assert!(good > cases() / 2);
}

#[test]
fn damaged_text_gives_the_same_rows_or_fault_however_it_is_cut() {
    let (mut good, mut bad) = (0, 0);
    for seed in 0..cases() {
        let mut random = Random(seed);
        let (dialect, width, text) = SAMPLES[random.below(3)];
        let mut layout = layout(dialect, width);
        layout.separator = b"\t\t\t ;,"[random.below(6)];
        layout.skip_lines = random.below(2) as u64;
        layout.split_alleles = dialect == Dialect::Vcf && random.below(2) == 0;
        if layout.split_alleles {
            layout.columns[6] =
                ColumnSpec { list: false, per_allele: Some(0), ..layout.columns[6].clone() };
        }
        let mut bytes = text.replace('\t', &char::from(layout.separator).to_string()).into_bytes();
        random.damage(&mut bytes);
        let whole = read(&bytes, &layout, None, WHOLE);
        let shown = String::from_utf8_lossy(&bytes);
        assert_eq!(read(&bytes, &layout, None, random.pace()), whole, "seed {seed}: {shown:?}");
        *(if whole.is_ok() { &mut good } else { &mut bad }) += 1;

        let lines = StringViewArray::from_iter_values(shown.split(['\n', '\r']));
        let (fields, entries) = (vec![(2, &lines)], vec![("A", &lines)]);
        let written =
            rewrite(&lines, &Changes { dialect, gtf: seed % 2 == 0, fields, entries }).unwrap();
        assert_eq!(written.iter().filter(|&&byte| byte == b'\n').count(), lines.len());
    }
    assert!(good > cases() / 20 && bad > cases() / 20);
}

#[test]
fn damaged_compression_is_a_fault_or_harmless() {
    let (dialect, width, text) = SAMPLES[1];
    let layout = layout(dialect, width);
    let whole = read(text.as_bytes(), &layout, None, WHOLE);
    for packed in [bgzf(text.as_bytes(), 40), gzip(text.as_bytes())] {
        for len in 1..packed.len() {
            assert!(read(&packed[..len], &layout, None, WHOLE).is_err(), "cut at {len}");
        }
        for seed in 0..cases() {
            let (mut random, mut bytes) = (Random(seed), packed.clone());
            random.damage(&mut bytes);
            let found = read(&bytes, &layout, None, random.pace());
            // Very rarely, damage makes sound gzip of another text.
            let mut decoder = flate2::read::MultiGzDecoder::new(bytes.as_slice());
            let other = std::io::read_to_string(&mut decoder).is_ok_and(|found| found != text);
            assert!(found.is_err() || found == whole || other, "seed {seed}: {bytes:x?}");
            cuts(&mut Cursor::new(&bytes), 3).unwrap();
        }
    }
}

#[test]
fn a_block_cannot_swallow_the_next() {
    let mut bytes = bgzf(b"1\t1\t2\tn\t1\n1\t3\t4\tn\t1\n", 10);
    bytes[16] = (bytes.len() - 28 - 1) as u8;
    assert!(read(&bytes, &layout(BED, 5), None, WHOLE).unwrap_err().contains("damaged"));
}

#[test]
fn a_damaged_index_neither_panics_nor_hangs() {
    let text: String =
        (0..40).map(|n| format!("{}\t{}\t{}\tn\t1\n", n / 20, n * 9000, n * 9900)).collect();
    let data = bgzf(text.as_bytes(), 100);
    let mut builder = index::Builder::new(data.as_slice(), BED);
    while builder.step().unwrap() {}
    let (mut packed, mut plain) = (Vec::new(), Vec::new());
    builder.write(&mut packed).unwrap();
    std::io::copy(&mut noodles_bgzf::io::Reader::new(packed.as_slice()), &mut plain).unwrap();
    let mut regions = Regions::default();
    regions.insert("1", Vec::from_iter(Some(200_000..210_000)));
    let layout = Layout { regions: Some(regions.clone()), ..layout(BED, 5) };
    let look_up = |index: Vec<u8>| {
        let found = index::lookup(
            Box::new(Cursor::new(index)),
            &mut Cursor::new(&data),
            BED,
            &regions,
            false,
            3,
        );
        read(&data, &layout, Some(found.map_err(|error| error.to_string())?.stretches), WHOLE)
    };
    let expected = [[189_000, 207_900], [198_000, 217_800], [207_000, 227_700]];
    assert_eq!(spans(&look_up(packed.clone()).unwrap()), expected);
    // Empty blocks count towards a load, so this index takes two rounds.
    let (front, back) = plain.split_at(plain.len() / 2);
    let padded = [bgzf(front, 50), bgzf(b"", 1).repeat(320_000), bgzf(back, 50)].concat();
    assert_eq!(spans(&look_up(padded).unwrap()), expected);
    for seed in 0..cases() {
        let (mut random, mut index) = (Random(seed), plain.clone());
        random.damage(&mut index);
        let found = look_up(index).map_or(Vec::new(), |rows| spans(&rows));
        assert!(found.iter().all(|span| span[1] > 200_000), "seed {seed}");
        let mut index = packed.clone();
        random.damage(&mut index);
        assert!(look_up(index).ok().is_none_or(|rows| spans(&rows) == expected), "seed {seed}");
    }
}

#[test]
fn a_line_past_the_limit_is_refused() {
    let text = [b"1\t1\t2\tn\t1\n".to_vec(), vec![b'x'; 65 << 20]].concat();
    let fault = read(&text, &layout(BED, 5), None, Pace { threads: 2, ..WHOLE }).unwrap_err();
    assert_eq!(fault, "line 2: the line is longer than the limit of 64 MiB");
}
