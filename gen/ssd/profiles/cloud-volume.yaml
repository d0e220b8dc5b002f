description: Network volume capped at 3,000 IOPS and 125 MiB/s, fitted to AWS EBS gp3
capacity_mib: 16384
cap_iops: 3000
cap_mb_per_s: 131
# Assumed. The dies stand for many servers, and a write is durable when it ends.
cap_burst: 10ms
queue_depth: 64
hardware_queues: 2
mapping: write-order
channels: 51
dies_per_channel: 5
page_kib: 256
write_link_mb_per_s: 1250
link_mb_per_s: 1250
discard_command: 100us
# Fitted: docs/drive-fit.md.
page_read: 300us
page_program: 200us
noise_percent: 100
controller_latency: 140us
