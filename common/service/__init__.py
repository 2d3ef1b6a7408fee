"""What no paper needs: reading logs, a cell of one's own, exports, and our own estimator."""
