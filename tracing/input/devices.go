package input

import (
	"errors"
	"fmt"
	"path"
	"strings"
)

const (
	maxDevices   = 1 << 14
	maxNameBytes = 1024
)

// errOtherDevice marks a record that Options.Device leaves out.
var errOtherDevice = errors.New("another device")

// Device is a disk or file that a trace has requests for.
type Device struct {
	// Name is a number, MAJOR,MINOR for blktrace, HOST:DISK for MSR, or a path.
	// Options.Device can also be just the DISK, or a path's last element.
	Name   string `json:"name"`
	Reads  uint64 `json:"reads"`
	Writes uint64 `json:"writes"`
	// Sectors is its size if the trace has that, else the highest end of a request.
	Sectors uint64 `json:"sectors"`
}

// devices numbers the wanted devices in order of appearance.
type devices struct {
	wanted string
	list   []Device
	others []string
	index  map[string]int // into list, or -1

	lastName  string
	lastIndex int
}

// lookup returns a device's number, or errOtherDevice.
func (d *devices) lookup(name []byte) (uint16, error) {
	if d.index == nil || string(name) != d.lastName {
		index, known := d.index[string(name)]
		if !known {
			var err error
			if index, err = d.add(string(name)); err != nil {
				return 0, err
			}
		}
		d.lastName, d.lastIndex = "\n", index // no name holds a line end
		if index >= 0 {
			d.lastName = d.list[index].Name
		}
	}
	if d.lastIndex < 0 {
		return 0, errOtherDevice
	}
	return uint16(d.lastIndex), nil
}

func (d *devices) add(name string) (int, error) {
	if len(name) > maxNameBytes {
		return 0, fmt.Errorf("a device name is longer than the limit of %d bytes", maxNameBytes)
	}
	if len(d.index) == maxDevices {
		return 0, fmt.Errorf("more than the limit of %d devices: check the format", maxDevices)
	}
	if d.index == nil {
		d.index = map[string]int{}
	}
	if d.isWanted(name) {
		d.index[name] = len(d.list)
		d.list = append(d.list, Device{Name: name})
	} else {
		d.index[name] = -1
		d.others = append(d.others, name)
	}
	return d.index[name], nil
}

func (d *devices) isWanted(name string) bool {
	_, disk, _ := strings.Cut(name, ":")
	for _, spelling := range []string{name, disk, path.Base(name), "/dev/" + name, strings.Replace(name, ",", ":", 1), strings.Replace(name, ":", ",", 1)} {
		if strings.EqualFold(spelling, d.wanted) {
			return true
		}
	}
	return d.wanted == ""
}
