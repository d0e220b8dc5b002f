description: eMMC 5.1 that queues commands and serves one at a time
# No table of such a drive was found, so nothing here is fitted.
capacity_mib: 16384
queue_depth: 32
controller_slots: 1
mapping: write-order
channels: 2
dies_per_channel: 2
page_kib: 32
page_read: 70us
page_program: 1400us
block_pages: 256
block_erase: 5ms
noise_percent: 20
channel_mb_per_s: 400
link_mb_per_s: 400
read_command: 40us
write_command: 60us
controller_latency: 30us
write_buffer_kib: 1024
volatile_cache: true
random_write_copy_kib: 32
discard_command: 2ms
discard_per_gib: 100ms
