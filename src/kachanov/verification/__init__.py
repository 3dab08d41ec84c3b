"""From run files to errors, rates, verdicts and error bars."""
