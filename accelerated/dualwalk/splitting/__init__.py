"""Draws splits of a graph into two parts, and the trees and attempts behind them."""
