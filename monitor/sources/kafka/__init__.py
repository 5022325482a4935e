"""Reading a Kafka topic: its address, the clients and their options, records to batches."""
