# shellcheck shell=dash disable=SC2154 # run.go sets $runtime, in seconds.
# For each program, prepare_NAME fills /mnt/data and run_NAME prints its report.
export PATH=/opt/programs/bin:$PATH LD_LIBRARY_PATH=/opt/programs/lib PGHOST=/tmp PGUSER=postgres

# quietly COMMAND... shows its output only if it fails.
quietly() {
	"$@" >/tmp/log 2>&1 || { cat /tmp/log >&2; exit 1; }
}

prepare() {
	"prepare_$1"
	tar -c -f /out/data.tar -C /mnt data
}

# restore puts the data on a new file system, and none of it in the page cache.
restore() {
	mkfs.ext4 -qF -E nodiscard,lazy_itable_init=1,lazy_journal_init=1 /dev/flash0
	mount -t ext4 -o noatime,noinit_itable /dev/flash0 /mnt
	tar -x -f /data.tar -C /mnt
	rm /data.tar
	sync
	echo 3 >/proc/sys/vm/drop_caches
}

# sample prints the sectors read and written, and the seconds in all and idle.
sample() {
	read -r _ _ read _ _ _ written _ </sys/block/flash0/stat
	read -r _ _ _ _ idle waiting _ </proc/stat
	read -r uptime _ </proc/uptime
	echo "$read $written $uptime $((idle + waiting))e-2"
}

# measure COMMAND... runs it, and samples the machine around its first $runtime seconds.
measure() {
	{ sample && sleep "$runtime" && sample; } >/out/samples &
	quietly "$@"
	wait $!
}

# Values are large, and neither compressed nor summed nor logged, so that the
# emulated CPU outruns the drive. Files and levels are a quarter of the default.
rocksdb="--db=/mnt/data --num=40000 --value_size=4000 --seed=1
	--compression_type=none --checksum_type=0 --disable_wal --bloom_bits=10
	--write_buffer_size=16777216 --target_file_size_base=16777216 --max_bytes_for_level_base=67108864"

# shellcheck disable=SC2086 # A list.
prepare_db_bench() {
	quietly db_bench $rocksdb --benchmarks=fillseq,flush,waitforcompaction
}

# shellcheck disable=SC2086 # A list.
run_db_bench() {
	measure db_bench $rocksdb --benchmarks=readwhilewriting --use_existing_db --duration="$runtime" --histogram \
		--use_direct_reads --compaction_readahead_size=2097152 --max_background_jobs=4 \
		--benchmark_write_rate_limit=32000000 --ops_between_duration_checks=10
	cat /tmp/log
}

as_nobody() {
	quietly su nobody -c "$*"
}

start_postgres() {
	chmod 1777 /dev/shm
	as_nobody pg_ctl start --wait -D /mnt/data -o "'-k /tmp -c listen_addresses= -c jit=off $*'"
}

prepare_pgbench() {
	mkdir /mnt/data
	chown nobody /mnt/data
	as_nobody initdb --no-sync --no-locale --auth=trust --username=postgres /mnt/data
	# With no WAL for the load, there is less to restore.
	start_postgres -c wal_level=minimal -c max_wal_senders=0
	quietly pgbench --initialize --init-steps=dtGvp --scale=10
	quietly psql -c 'CREATE UNLOGGED TABLE bulk (payload bytea); ALTER TABLE bulk ALTER payload SET STORAGE PLAIN'
	as_nobody pg_ctl stop --wait -D /mnt/data
}

run_pgbench() {
	start_postgres
	psql -c "INSERT INTO bulk SELECT decode(repeat('00', 8000), 'hex') FROM (SELECT generate_series(1, 1e9::int)) AS rows" &
	load=$!
	# Wait until the load has filled enough of the page cache to be written back.
	until grep -q '^Writeback: *[1-9][0-9]\{3,\}' /proc/meminfo; do
		kill -0 $load
		usleep 50000
	done
	measure pgbench --no-vacuum --protocol=prepared --client=8 --rate=50 --time="$runtime" --random-seed=1 \
		--log --log-prefix=/tmp/transactions
	kill $load # It fails if the load has ended early.
	cat /tmp/transactions.*
}
