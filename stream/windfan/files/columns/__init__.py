"""From a table's cells to farms, times in UTC and numbers in canonical units."""
