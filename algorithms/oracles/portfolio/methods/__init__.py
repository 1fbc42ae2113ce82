"""One module for each row of the portfolio's table. Each holds a `Method`."""
