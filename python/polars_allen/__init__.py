"""Interval joins by any of Allen's 13 relations."""

from polars_allen._io import read, scan, scan_bed, scan_gff, scan_gtf, scan_vcf, write

__all__ = ["read", "scan", "scan_bed", "scan_gff", "scan_gtf", "scan_vcf", "write"]
