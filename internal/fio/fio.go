// Package fio reads what fio prints with --output-format=json.
package fio

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"strconv"
	"time"
)

// Output is the report of one run.
type Output struct {
	Version string `json:"fio version"`
	Jobs    []Job  `json:"jobs"`
}

// Job is one job or, under group_reporting, one group.
type Job struct {
	Name  string    `json:"jobname"`
	Error int       `json:"error"`
	Read  Direction `json:"read"`
	Write Direction `json:"write"`
	Trim  Direction `json:"trim"`
}

// Direction is a job's reads, writes or trims, after its ramp time.
type Direction struct {
	Bytes          int64   `json:"io_bytes"`
	BytesPerSecond int64   `json:"bw_bytes"`
	IOPS           float64 `json:"iops"`
	// Submitted counts requests as they are sent. The other figures count them
	// as they are reaped.
	Submitted int64   `json:"total_ios"`
	RuntimeMS int64   `json:"runtime"`
	Latency   Latency `json:"lat_ns"`
}

// Latency runs from submission to completion, in nanoseconds.
type Latency struct {
	Samples     int64            `json:"N"`
	Mean        float64          `json:"mean"`
	Percentiles map[string]int64 `json:"percentile"`
}

// Percentile returns one that the job asked for with lat_percentiles, or 0.
func (l Latency) Percentile(percent float64) time.Duration {
	return time.Duration(l.Percentiles[strconv.FormatFloat(percent, 'f', 6, 64)])
}

// Split parts fio's notes from the report that follows them.
func Split(printed []byte) (notes, report []byte) {
	if bytes.HasPrefix(printed, []byte("{")) {
		return nil, printed
	}
	if i := bytes.Index(printed, []byte("\n{")); i >= 0 {
		return printed[:i+1], printed[i+1:]
	}
	return printed, nil
}

// Parse reads the report, and skips any notes around it.
func Parse(printed []byte) (*Output, error) {
	_, report := Split(printed)
	if report == nil {
		return nil, errors.New("fio printed no report")
	}
	var output Output
	if err := json.NewDecoder(bytes.NewReader(report)).Decode(&output); err != nil {
		return nil, fmt.Errorf("fio's report: %w", err)
	}
	// Such a fio would seem to have measured nothing.
	if len(output.Jobs) > 0 && !bytes.Contains(report, []byte(`"N"`)) {
		return nil, fmt.Errorf("%q is too old, as it does not count its latency samples: install fio 3.25 or later", output.Version)
	}
	return &output, nil
}
