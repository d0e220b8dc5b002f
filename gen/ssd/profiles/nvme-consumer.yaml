description: Consumer NVMe drive with an SLC cache, fitted to the Samsung 980 PRO 1 TB
capacity_mib: 16384
queue_depth: 1023
hardware_queues: 4
mapping: write-order
# Assumed. A page is what a die programs at once, over all its planes.
channels: 8
dies_per_channel: 4
page_kib: 128
channel_mb_per_s: 1200
write_buffer_kib: 16384
volatile_cache: true
block_pages: 256
block_erase: 3500us
noise_percent: 20
discard_command: 200us
discard_per_gib: 10ms
# The real cache is over 100 GB. This one ends after a second of writing.
slc_cache_mib: 2048
slc_program: 600us
slc_idle: 500ms
slc_recovery_mb_per_s: 400
# The drive's sequential writes in the iocost-benchmarks database.
write_link_mb_per_s: 2315
# Fitted: docs/drive-fit.md.
page_read: 48us
controller_latency: 15us
link_mb_per_s: 1922
controller_slots: 200
reads_first: true
page_program: 2ms
write_amplification: 1.45
random_write_copy_kib: 3
collect_burst_mib: 600
collect_burst_pages: 4
