"""The default solver: one engine for every TMECor, and the TME search on top of it."""
