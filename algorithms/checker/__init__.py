"""An independent check of solution files, in exact arithmetic and with no solver's code."""
