//! BED, VCF, GFF3 and GTF: from bytes to Arrow columns, and records back to bytes.
//!
//! | Module | Turns |
//! | --- | --- |
//! | `input`, `bgzf` | a file, or stretches of it, into loads of bytes for the threads |
//! | `scan` | loads into batches, in parallel and in order |
//! | `lines`, `marks` | bytes, cut anywhere, into whole lines of UTF-8 |
//! | `fields` | a line into fields, however untidy |
//! | `table` | fields into a row, as the `layout` asks, with `keys`, `vcf` and `attributes` |
//! | `column`, `numbers` | text into typed values |
//! | `index`, `regions` | regions into stretches of a file, and a file into its tabix index |
//! | `rewrite` | a record and changes to it into a line |

mod attributes;
mod bgzf;
mod column;
mod error;
mod fields;
pub mod index;
mod input;
mod keys;
mod layout;
mod lines;
mod marks;
mod numbers;
mod regions;
mod rewrite;
mod scan;
mod search;
mod table;
mod vcf;

pub use bgzf::BgzfWriter;
pub use error::{Error, Fault};
pub use fields::{holds_data, split_line};
pub use input::{Source, Stretch, cuts, line_starts};
pub use layout::{ColumnSpec, Dialect, Kind, Layout, Origin};
pub use regions::Regions;
pub use rewrite::{Changes, rewrite};
pub use scan::{Pace, Scan};
pub use table::Seen;
