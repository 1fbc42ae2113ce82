"""Team-maxmin equilibria with a coordination device (TMECor)."""
