package abi

// This file lists the kernel interfaces that the module is written for. To
// support a new one, add its signature here and adapt to it in ac_compat.h.

const mergeEnum = "elv_merge"

// privateStructs are defined in the generated header, in this order.
var privateStructs = []string{
	"elevator_mq_ops", "elv_fs_entry", "elevator_type", "elevator_queue", "blk_mq_alloc_data", tagsStruct,
}

// tagsStruct became public when the elevator's structs became private.
const tagsStruct = "blk_mq_tags"

// publicStructs come from the headers. The compiler compares their layout with
// the BTF's, which shows whether the two describe one kernel.
var publicStructs = []string{
	"request", "request_queue", "blk_mq_hw_ctx", "gendisk", "bio", "task_struct", "module",
}

// optionalMembers lead from a bio to its cgroup's io.weight. They belong to private
// structs that a kernel has only if it is configured so.
var optionalMembers = []struct{ parent, name, declaration string }{
	{"blkcg_gq", "blkcg", "struct blkcg *"},
	{"blkcg", "cpd", "struct blkcg_policy_data *["},
	{"ioc_cgrp", "dfl_weight", "unsigned int"},
}

// The features, each of which becomes a macro AC_HAVE_*.
const (
	blkOpf             = "BLK_OPF"
	bioMergeSegments   = "BIO_MERGE_SEGMENTS"
	prepareWithoutBio  = "PREPARE_WITHOUT_BIO"
	insertMergeList    = "INSERT_MERGE_LIST"
	insertTracepoint   = "INSERT_TRACEPOINT"
	queueDisk          = "QUEUE_DISK"
	embeddedTags       = "EMBEDDED_TAGS"
	insertFlags        = "INSERT_FLAGS"
	initSchedQueue     = "INIT_SCHED_QUEUE"
	depthUpdatedQueue  = "DEPTH_UPDATED_QUEUE"
	constElevatorAttrs = "CONST_ELEVATOR_ATTRS"
	queueAsyncDepth    = "QUEUE_ASYNC_DEPTH"
	zoneWritePlugs     = "ZONE_WRITE_PLUGS"
	hrtimerSetup       = "HRTIMER_SETUP"
)

// A signature is the declaration that the module expects. Where kernels differ,
// newer is the other one, and sets feature.
type signature struct {
	name, declaration string
	feature, newer    string
}

// knownMembers are the members of private structs that the module uses.
var knownMembers = map[string][]signature{
	"elevator_mq_ops": {
		{
			name: "init_sched", declaration: "int (*)(struct request_queue *, struct elevator_type *)",
			feature: initSchedQueue, newer: "int (*)(struct request_queue *, struct elevator_queue *)",
		},
		{
			name: "depth_updated", declaration: "void (*)(struct blk_mq_hw_ctx *)",
			feature: depthUpdatedQueue, newer: "void (*)(struct request_queue *)",
		},
		{
			name: "insert_requests", declaration: "void (*)(struct blk_mq_hw_ctx *, struct list_head *, bool)",
			feature: insertFlags, newer: "void (*)(struct blk_mq_hw_ctx *, struct list_head *, unsigned int)",
		},
		{
			name: "limit_depth", declaration: "void (*)(unsigned int, struct blk_mq_alloc_data *)",
			feature: blkOpf, newer: "void (*)(blk_opf_t, struct blk_mq_alloc_data *)",
		},
		{
			name: "bio_merge", declaration: "bool (*)(struct blk_mq_hw_ctx *, struct bio *)",
			feature: bioMergeSegments, newer: "bool (*)(struct request_queue *, struct bio *, unsigned int)",
		},
		{
			name: "prepare_request", declaration: "void (*)(struct request *, struct bio *)",
			feature: prepareWithoutBio, newer: "void (*)(struct request *)",
		},
		{name: "exit_sched", declaration: "void (*)(struct elevator_queue *)"},
		{name: "request_merge", declaration: "int (*)(struct request_queue *, struct request **, struct bio *)"},
		{name: "request_merged", declaration: "void (*)(struct request_queue *, struct request *, enum elv_merge)"},
		{name: "requests_merged", declaration: "void (*)(struct request_queue *, struct request *, struct request *)"},
		{name: "former_request", declaration: "struct request *(*)(struct request_queue *, struct request *)"},
		{name: "next_request", declaration: "struct request *(*)(struct request_queue *, struct request *)"},
		{name: "has_work", declaration: "bool (*)(struct blk_mq_hw_ctx *)"},
		{name: "dispatch_request", declaration: "struct request *(*)(struct blk_mq_hw_ctx *)"},
		{name: "requeue_request", declaration: "void (*)(struct request *)"},
		{name: "completed_request", declaration: "void (*)(struct request *, u64)"},
		{name: "finish_request", declaration: "void (*)(struct request *)"},
	},
	"elv_fs_entry": {
		{name: "show", declaration: "ssize_t (*)(struct elevator_queue *, char *)"},
		{name: "store", declaration: "ssize_t (*)(struct elevator_queue *, const char *, size_t)"},
	},
	"elevator_type": {{
		name: "elevator_attrs", declaration: "struct elv_fs_entry *",
		feature: constElevatorAttrs, newer: "const struct elv_fs_entry *",
	}},
	"elevator_queue":    {{name: "elevator_data", declaration: "void *"}},
	"blk_mq_alloc_data": {{name: "shallow_depth", declaration: "unsigned int"}},
	tagsStruct: {{
		name: "bitmap_tags", declaration: "struct sbitmap_queue *",
		feature: embeddedTags, newer: "struct sbitmap_queue",
	}},
}

// knownFunctions are exported by the kernel but declared in no public header.
var knownFunctions = []signature{
	{name: "elv_register", declaration: "int (struct elevator_type *)"},
	{name: "elv_unregister", declaration: "void (struct elevator_type *)"},
	{name: "elv_bio_merge_ok", declaration: "bool (struct request *, struct bio *)"},
	{name: "elv_rqhash_add", declaration: "void (struct request_queue *, struct request *)"},
	{name: "elv_rqhash_del", declaration: "void (struct request_queue *, struct request *)"},
	{name: "elv_rb_add", declaration: "void (struct rb_root *, struct request *)"},
	{name: "elv_rb_del", declaration: "void (struct rb_root *, struct request *)"},
	{name: "elv_rb_find", declaration: "struct request *(struct rb_root *, sector_t)"},
	{name: "elv_rb_former_request", declaration: "struct request *(struct request_queue *, struct request *)"},
	{name: "elv_rb_latter_request", declaration: "struct request *(struct request_queue *, struct request *)"},
	{
		name: "blk_mq_sched_try_merge", declaration: "bool (struct request_queue *, struct bio *, struct request **)",
		feature: bioMergeSegments, newer: "bool (struct request_queue *, struct bio *, unsigned int, struct request **)",
	},
	{
		name: "blk_mq_sched_try_insert_merge", declaration: "bool (struct request_queue *, struct request *)",
		feature: insertMergeList, newer: "bool (struct request_queue *, struct request *, struct list_head *)",
	},
}

// requestInserted fired block_rq_insert for modules before that was exported.
var requestInserted = signature{name: "blk_mq_sched_request_inserted", declaration: "void (struct request *)"}

// elevatorAlloc is needed only where init_sched is given no elevator_queue.
var elevatorAlloc = signature{
	name: "elevator_alloc", declaration: "struct elevator_queue *(struct request_queue *, struct elevator_type *)",
}
