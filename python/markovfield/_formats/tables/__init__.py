"""Tables of numbers: delimited text and Excel workbooks."""
