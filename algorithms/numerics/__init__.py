"""Numerical building blocks: LPs, MIPs, the proximal step and regret minimisation."""
