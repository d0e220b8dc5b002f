package input

import (
	"errors"
	"io"
	"iter"
	"time"

	"ac-iosched/gen/model"
	"ac-iosched/tracing/tracefile"
)

func (r *Reader) startActool() error {
	trace, err := tracefile.NewReader(r.files.streams[0])
	if err != nil {
		return err
	}
	r.summary.Format = Actool
	r.summary.Units = describeUnits(time.Nanosecond, sectorBytes, sectorBytes)
	device, err := r.devices.lookup([]byte(trace.Header.Disk.Name))
	if errors.Is(err, errOtherDevice) {
		return r.explainEmpty()
	} else if err != nil {
		return err
	}
	r.devices.list[device].Sectors = trace.Header.Disk.Sectors

	pull, stop := iter.Pull2(trace.Arrivals())
	var count, lost uint64
	r.release = stop
	r.next = r.inOrder(func(rec *record) error {
		for {
			arrival, err, more := pull()
			if trace.Lost > lost {
				lost = trace.Lost
				r.notes.add("the recorder lost events before it: record with a larger --buffer", count+1)
			}
			if !more {
				return io.EOF
			} else if err != nil {
				return err
			}
			if arrival.Op != tracefile.OpRead && arrival.Op != tracefile.OpWrite || arrival.Sectors == 0 {
				r.summary.Other++
				continue
			}
			count++
			*rec = record{
				time: uint64(arrival.Time), place: count, device: device,
				flags: arrival.Flags &^ model.FlagAtHead, priority: arrival.Priority,
			}
			if err := rec.setExtent(arrival.Sector, sectorBytes, uint64(arrival.Sectors), sectorBytes); err != nil {
				return r.errorAt(count, err)
			}
			return nil
		}
	}, false)
	return nil
}
