package input

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"time"

	"ac-iosched/gen/model"
)

// eventParser reads what blkparse's events and the kernel's tracepoints share.
type eventParser struct {
	devices  *devices
	tick     time.Duration
	sizeUnit uint64
	// bracketed is set once a request has been followed by a part in brackets.
	bracketed bool
}

func (r *Reader) newEventParser(format Format) eventParser {
	p := eventParser{devices: &r.devices, tick: cmp.Or(r.opts.TimeUnit, time.Second), sizeUnit: cmp.Or(r.sizeUnit, sectorBytes)}
	r.hasEvents = true
	r.summary.Format, r.summary.Units = format, describeUnits(p.tick, sectorBytes, p.sizeUnit)
	return p
}

func isDeviceNumber(text []byte) bool {
	major, minor, _ := bytes.Cut(text, []byte(","))
	_, hasMajor := parseDigits(major)
	_, hasMinor := parseDigits(minor)
	return hasMajor && hasMinor
}

// parseRequest reads a device, its flags, and "SECTOR + SECTORS". A flush or a
// command for the device lacks the last, and goes straight on to a part in brackets.
func (p *eventParser) parseRequest(device, rwbs, extent []byte, rec *record) (err error) {
	if rec.device, err = p.devices.lookup(device); err != nil {
		return err
	}
	if rec.flags, err = parseRWBS(rwbs); err != nil {
		return err
	}
	first, rest := cutWord(extent)
	plus, rest := cutWord(rest)
	count, rest := cutWord(rest)
	if string(plus) != "+" {
		if (opensBracket(first) || opensBracket(plus)) && bytes.ContainsAny(extent, "])") || len(plus) == 0 && (!p.bracketed || rec.flags&model.FlagNoData != 0) {
			rec.flags |= model.FlagNoData
			return nil
		}
		return fmt.Errorf("the line %w: expected SECTOR + SECTORS, not %.40q", errCutShort, trim(extent))
	}
	if len(count) == 0 || p.bracketed && len(rest) == 0 || holdsExtent(rest) {
		return fmt.Errorf("the line %w: expected SECTOR + SECTORS [PROCESS], not %.60q", errCutShort, trim(extent))
	}
	p.bracketed = bytes.IndexByte(rest, '[') >= 0
	sector, err := parseWhole("sector", first)
	if err != nil {
		return err
	}
	sectors, err := parseWhole("sector count", count)
	if err != nil || rec.flags&model.FlagNoData != 0 {
		return err
	}
	if err := rec.setExtent(sector, sectorBytes, sectors, p.sizeUnit); !errors.Is(err, errNoData) {
		return err
	}
	rec.flags |= model.FlagNoData
	return nil
}

// holdsExtent finds "SECTOR + SECTORS".
func holdsExtent(text []byte) bool {
	before, after, _ := bytes.Cut(text, []byte(" + "))
	return len(before) > 0 && len(after) > 0 && before[len(before)-1]-'0' <= 9 && after[0]-'0' <= 9
}

func opensBracket(word []byte) bool { return len(word) > 0 && (word[0] == '[' || word[0] == '(') }
