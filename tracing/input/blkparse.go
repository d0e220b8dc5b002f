package input

import (
	"bytes"
	"fmt"
	"regexp"
	"time"
)

// maxBefore is how long before blkparse's zero an event can be.
const maxBefore = uint64(24 * time.Hour)

var (
	blkparseEvent = regexp.MustCompile(`^\d+,\d+\s+\d+\s+\d+\s+\S+\s+\d+\s+[A-Za-z]{1,2}\s`)
	// blkparseProse is the summaries, and what blkparse says as it runs.
	blkparseProse = regexp.MustCompile(`(?i)^(CPU ?\d+ \(|Total \(|Reads? |Writes? |PC |IO unplugs|(Allocation|Dispatch|Completion) wait|` +
		`Throughput|Events \(|Skips:|Input file|Trace started|.{1,32} \(\d+(, \.\.\.)?\)$)`)

	// wraps are what blkparse shows for zero when it counts back from there:
	// 2^64 ns, 2^32 s, and the former with its seconds cut to 32 bits.
	wraps = []uint64{0, 1 << 32 * 1e9, 1<<64 - 4<<32*1e9}
)

// blkparseParser reads blkparse's default output:
// "MAJOR,MINOR CPU SEQUENCE TIME PID ACTION RWBS SECTOR + SECTORS [PROCESS]".
type blkparseParser struct {
	eventParser
	notes *notes
}

func (r *Reader) newBlkparseParser(sample [][]byte) (lineParser, error) {
	parser := r.newEventParser(Blkparse)
	// A copy reads the sample, so that nothing is noted twice.
	trial := blkparseParser{eventParser: parser, notes: &notes{}}
	trial.devices, trial.sizeUnit = &devices{}, sectorBytes
	s := survey{offsetUnit: sectorBytes, sizeUnit: sectorBytes}
	for _, line := range sample {
		if rec := (record{}); !isBlank(line) && trial.parse(line, &rec) == nil {
			s.add(row{offset: rec.sector, size: uint64(rec.sectors), flags: rec.flags})
		}
	}
	if r.sizeUnit == 0 && s.sizesLookLikeBytes() {
		return nil, fmt.Errorf("the sizes, such as %d, look like bytes, as when blkparse -f has %%N in place of %%n: "+
			"say which they are, with --size-unit bytes or --size-unit sectors", median(s.sizes))
	}
	return (&blkparseParser{eventParser: parser, notes: &r.notes}).parse, nil
}

func (p *blkparseParser) parse(line []byte, rec *record) error {
	const device, stamp, act, rwbs = 0, 3, 5, 6
	var fields [rwbs + 1][]byte
	rest := line
	for i := range fields {
		fields[i], rest = cutWord(rest)
	}
	hasDevice := isDeviceNumber(fields[device])
	switch {
	case !hasDevice && blkparseProse.Match(line):
		return errProse
	case hasDevice && len(fields[rwbs]) == 0:
		return fmt.Errorf("%.80q %w: expected device, CPU, sequence, time, PID, action, RWBS", line, errCutShort)
	case !hasDevice || len(fields[act]) > 2 || fields[act][0]|0x20-'a' > 'z'-'a':
		return fmt.Errorf("%.80q is not an event in blkparse's default format: expected device, CPU, sequence, time, PID, action, RWBS", line)
	}
	if rec.action = blkparseAction(fields[act]); rec.action == ignored {
		return errNoRecord
	}
	if err := p.parseRequest(fields[device], fields[rwbs], rest, rec); err != nil {
		return err
	}
	return p.parseTime(fields[stamp], rec)
}

// parseTime counts from maxBefore ahead of zero. blkparse's zero is the first
// event that it met, which is not always the earliest.
func (p *blkparseParser) parseTime(text []byte, rec *record) error {
	digits, negative := bytes.CutPrefix(text, []byte("-"))
	at, err := parseTime(digits, p.tick)
	if negative {
		at = -min(at, maxBefore)
	}
	for _, wrap := range wraps {
		if before := wrap - at; before > 0 && before <= maxBefore && (p.tick == time.Second || negative) {
			at = -before
			p.notes.add("the timestamp has wrapped round, taken as a time before zero", rec.place)
			break
		}
	}
	rec.time = at + maxBefore
	return err
}

func blkparseAction(letters []byte) action {
	if len(letters) != 1 {
		return ignored
	}
	switch letters[0] &^ 0x20 {
	case 'Q':
		return queued
	case 'G':
		return allocated
	case 'I':
		return inserted
	case 'F':
		return frontMerged
	case 'D':
		return issued
	case 'R':
		return requeued
	case 'C':
		return completed
	}
	return ignored
}
