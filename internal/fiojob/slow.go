package fiojob

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
)

const (
	// A guest's CPU stays mostly idle under this much I/O a second.
	lightRequests, lightBytes = 20_000, 200 << 20
	// rateError is how far rounding may move a rate.
	rateError = 0.01
)

// driveTimes are the options that are set against the drive's speed. They are in
// microseconds if they name no unit.
var driveTimes = []string{"thinktime", "thinktime_spin", "thinktime_iotime", "max_latency", "latency_target", "latency_window"}

// isLight tells whether rates hold all jobs to what needs no slowed drive.
func (f *File) isLight() bool {
	return !slices.ContainsFunc(f.stages(), func(stage []*Job) bool {
		var requests, bytes float64
		for _, j := range stage {
			for direction, does := range j.directions() {
				block := j.smallestBlock(direction)
				rate := j.number(perDirection(j.value("rate"))[direction])
				if rate == 0 {
					rate = block * j.number(perDirection(j.value("rate_iops"))[direction])
				}
				if does && rate == 0 {
					return true
				} else if does {
					requests, bytes = requests+j.copies()*rate/block, bytes+j.copies()*rate
				}
			}
		}
		return requests > lightRequests || bytes > lightBytes
	})
}

// slow fits rates and times to a drive that is slowed scale times.
func (f *File) slow(drive string, scale int) error {
	var changes []string
	for i := range f.Jobs {
		j := &f.Jobs[i]
		for _, o := range slices.Clone(j.options) {
			slowed := o
			var err error
			switch {
			case o.is("rate", "rate_iops"):
				slowed, err = f.slowRate(j, o, float64(scale))
			case o.is("rate_min", "rate_iops_min"): // rounding down fails no job that would pass
				slowed.value = mapList(o.value, func(item string) string { return fmt.Sprintf("%.0f", math.Floor(j.number(item)/float64(scale))) })
			case o.is(driveTimes...):
				slowed.value = mapList(o.value, func(item string) string {
					return fmt.Sprintf("%dus", duration(item, time.Microsecond).Microseconds()*int64(scale))
				})
			default:
				continue
			}
			if err != nil {
				return err
			}
			j.remove(o.name)
			j.set(slowed)
			if change := fmt.Sprintf("%s (%s) as %s", o, o.place, slowed); !slices.Contains(changes, change) {
				changes = append(changes, change)
			}
		}
	}
	note := fmt.Sprintf("%s is slowed %d times and the figures are scaled back, but runtime and other lengths of a job are the guest's time", drive, scale)
	if len(changes) > 0 {
		note += "; to keep pace, it runs " + strings.Join(changes, ", ")
	}
	f.notef("%s", note)
	return nil
}

func mapList(list string, change func(item string) string) string {
	items := strings.Split(list, ",")
	for i, item := range items {
		if item != "" {
			items[i] = change(item)
		}
	}
	return strings.Join(items, ",")
}

// slowRate divides a rate. fio takes only whole numbers, so few requests a
// second become bytes, which is how fio counts them anyway.
func (f *File) slowRate(j *Job, o option, scale float64) (option, error) {
	// fio draws Poisson arrivals from a whole number of requests a second, and crashes on 0.
	poisson := j.value("rate_process") == "poisson"
	var asGiven, inBytes [directions]string
	var used []string
	exact := true
	for direction, item := range perDirection(o.value) {
		rate, block := j.number(item), j.smallestBlock(direction)
		if rate == 0 {
			if strings.Trim(item, "0") != "" {
				return o, o.errorf("it cannot be fitted to a slowed drive: write a plain number")
			}
			continue
		}
		unit, grain := 1.0, 1.0 // in bytes: of the option, and of what fio can keep to
		if o.is("rate_iops") {
			unit = block
		}
		if poisson {
			grain = block
		}
		wanted := rate * unit / scale
		bytes := max(1, math.Round(wanted/grain)) * grain
		whole := math.Round(bytes / unit)
		asGiven[direction], inBytes[direction] = fmt.Sprintf("%.0f", whole), fmt.Sprintf("%.0f", bytes)
		exact = exact && math.Abs(whole*unit-bytes) <= rateError*bytes
		if math.Abs(bytes-wanted) > rateError*wanted && j.directions()[direction] {
			used = append(used, fmt.Sprintf("%.0f", bytes*scale/unit))
		}
	}
	if len(used) > 0 {
		f.noteOn(o, "the nearest rate that fio can keep on a drive slowed %.0f times is %s a second, which is used",
			scale, strings.Join(slices.Compact(used), " and "))
	}
	if !exact {
		o.name, asGiven = "rate", inBytes
	}
	// A list's last item holds for the rest.
	count := len(asGiven)
	for count > 1 && asGiven[count-1] == asGiven[count-2] {
		count--
	}
	o.value = strings.Join(asGiven[:count], ",")
	return o, nil
}
