"""Cases that mix features at random, judged by what must hold without a reference."""
