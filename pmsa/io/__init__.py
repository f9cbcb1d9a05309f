"""Text in and out: decoding, file formats and atomic writes."""
