description: Data-centre NVMe drive whose reads wait out a program, fitted to that of an AWS i3.2xlarge
capacity_mib: 16384
queue_depth: 1023
hardware_queues: 4
mapping: write-order
# Assumed. The buffer has power-loss protection.
channels: 16
dies_per_channel: 5
channel_mb_per_s: 533
link_mb_per_s: 2000
write_buffer_kib: 32768
block_pages: 256
block_erase: 5ms
random_write_copy_kib: 12
discard_command: 50us
discard_per_gib: 2ms
# Fitted: docs/drive-fit.md.
page_kib: 64
page_read: 70us
page_program: 2400us
noise_percent: 35
controller_latency: 25us
read_command: 2170ns
write_link_mb_per_s: 800
reads_first: true
