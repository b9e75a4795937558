"""Speed, memory and large simulations: python -m tests.benchmarks [NAME ...]"""
