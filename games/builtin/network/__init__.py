"""The network security game: police against a fugitive on a map, with nobody seeing anything."""
