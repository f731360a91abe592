"""`windfan export`: a forecast as CSV, in a market's zone and periods."""
