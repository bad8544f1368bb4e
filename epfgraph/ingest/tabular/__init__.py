"""Tables as people save them, in text, Excel or Parquet, and the numbers and times in them."""
