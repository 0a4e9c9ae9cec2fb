"""The life factor that a target pf needs, by Miner damage or by crack growth."""
