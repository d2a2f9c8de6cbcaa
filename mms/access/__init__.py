"""Who a caller is, by their token, and what the policies let them do."""
