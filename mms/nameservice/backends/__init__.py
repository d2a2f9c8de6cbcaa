"""Where a nameservice can keep its records: in the service's store, a folder, S3 or DynamoDB."""
