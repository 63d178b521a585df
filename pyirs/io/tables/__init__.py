"""Tables with named columns, from text files and workbooks. Internal."""
