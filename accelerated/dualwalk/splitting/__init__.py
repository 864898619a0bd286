"""Two-way splits, and the trees and attempts behind them."""
