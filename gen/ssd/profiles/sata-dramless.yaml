description: Cheap SATA drive with no DRAM and an SLC cache
# No table of such a drive was found, so nothing here is fitted.
capacity_mib: 16384
queue_depth: 32
mapping: write-order
channels: 2
dies_per_channel: 4
page_kib: 64
page_read: 80us
page_program: 2400us
block_pages: 256
block_erase: 5ms
noise_percent: 20
channel_mb_per_s: 400
link_mb_per_s: 560
read_command: 10us
write_command: 10us
controller_latency: 40us
write_buffer_kib: 4096
volatile_cache: true
# The real cache is tens of GB. This one ends after two seconds of writing.
slc_cache_mib: 1024
slc_program: 700us
slc_idle: 500ms
slc_recovery_mb_per_s: 100
write_amplification: 1.5
collect_burst_mib: 32
collect_burst_pages: 2
random_write_copy_kib: 16
discard_command: 1ms
discard_per_gib: 40ms
