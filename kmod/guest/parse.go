package guest

import (
	"errors"
	"fmt"
	"path"
	"path/filepath"
	"strings"

	"ac-iosched/internal/quantity"
)

// ParseDisks reads descriptions of the form
// BUS[,size=BYTES][,iops=N][,queues=N][,image=FILE]. "none" stands for no disk.
func ParseDisks(descriptions []string) ([]Disk, error) {
	var disks []Disk
	for _, description := range descriptions {
		if description == "none" {
			continue
		}
		fields := strings.Split(description, ",")
		disk := Disk{Bus: Bus(fields[0])}
		for _, option := range fields[1:] {
			if err := disk.setOption(option); err != nil {
				return nil, fmt.Errorf("%q: %w", option, err)
			}
		}
		disks = append(disks, disk)
	}
	return disks, validateDisks(disks)
}

func (d *Disk) setOption(option string) (err error) {
	switch key, value, _ := strings.Cut(option, "="); key {
	case "size":
		if d.Size, err = quantity.Size(value); err != nil || d.Size <= 0 {
			return errors.New("want a size such as 512MiB")
		}
	case "iops":
		d.IOPS, err = parseCount(value)
	case "queues":
		d.Queues, err = parseCount(value)
	case "image":
		d.Image = value
	default:
		err = errors.New("unknown option: use size, iops, queues or image")
	}
	return err
}

func parseCount(text string) (int, error) {
	count, err := quantity.Count(text)
	if err != nil || count < 1 {
		return 0, errors.New("want a whole number above 0")
	}
	return int(count), nil
}

// ParseFiles turns descriptions of the form HOST[:GUEST] into Config.Files. A
// relative or missing guest path means the folder in which the command starts.
func ParseFiles(descriptions []string) map[string]string {
	files := map[string]string{}
	for _, description := range descriptions {
		source, target, found := strings.Cut(description, ":")
		if !found {
			target = filepath.Base(source)
		}
		if !path.IsAbs(target) {
			target = path.Join("/tmp", target)
		}
		files[target] = source
	}
	return files
}
