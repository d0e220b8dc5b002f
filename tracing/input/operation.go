package input

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"ac-iosched/gen/model"
)

// opCodes are the values of a table's operation column, beside the usual words.
type opCodes struct {
	codes []opCode
	// meaning is for a person. It is set if the codes replace the words.
	meaning string
}

type opCode struct {
	text  []byte
	flags model.Flags
}

var (
	opFlags = map[string]model.Flags{"read": plainFlags(false), "write": plainFlags(true), "other": model.FlagNoData}
	// rwbsWord is strict, so that no misspelt word passes for the kernel's letters.
	rwbsWord  = regexp.MustCompile(`(?i)^(F?[RWD]F?A?S?M?|F?[FN]S?)$`)
	otherWord = regexp.MustCompile(`(?i)^(discard|trim|unmap|flush|sync)$`)
)

// scsiCodes are READ and WRITE of 6, 10, 12 and 16 bytes, then SYNCHRONIZE
// CACHE, WRITE SAME and UNMAP.
const scsiCodes = "read=8/08/28/a8/88:write=a/0a/2a/aa/8a:other=35/91/41/93/42"

// parseOpCodes reads "scsi", or a list such as "read=0:write=1:other=2/3".
func parseOpCodes(detail string) (op opCodes, err error) {
	if detail == "scsi" {
		op, err = parseOpCodes(scsiCodes)
		op.meaning = "operations as SCSI codes in hex"
		return op, err
	}
	given := map[string]string{}
	for item := range strings.SplitSeq(detail, ":") {
		kind, codes, hasCodes := strings.Cut(item, "=")
		if _, known := opFlags[kind]; !known || !hasCodes || codes == codePlaceholder {
			return op, errors.New("give the codes, as in op:read=1, op:read=0:write=1:other=2 or op:scsi")
		}
		given[kind] = codes
	}
	opposites := map[string]string{"0": "1", "1": "0"}
	for kind, other := range map[string]string{"read": "write", "write": "read"} {
		if given[kind] == "" && opposites[given[other]] != "" {
			given[kind] = opposites[given[other]]
		}
	}
	if (given["read"] == "") != (given["write"] == "") {
		return op, errors.New("give the codes of both a read and a write, as in op:read=1:write=2")
	}
	for kind, codes := range given {
		for code := range strings.SplitSeq(codes, "/") {
			if slices.ContainsFunc(op.codes, func(c opCode) bool { return strings.EqualFold(string(c.text), code) }) {
				return op, fmt.Errorf("the code %.20q is given twice", code)
			}
			op.codes = append(op.codes, opCode{[]byte(code), opFlags[kind]})
		}
	}
	if given["read"] != "" {
		op.meaning = fmt.Sprintf("%s for a read and %s for a write", given["read"], given["write"])
	}
	return op, nil
}

func (o *opCodes) parse(text []byte) (model.Flags, error) {
	if len(o.codes) > 0 {
		code := bytes.TrimSuffix(bytes.TrimPrefix(text, []byte("0x")), []byte(".0"))
		if len(text) > len("1e+0") && text[len(text)-3] == '+' {
			code = writtenOut(text)
		}
		for _, c := range o.codes {
			if len(code) > 0 && bytes.EqualFold(c.text, code) || bytes.EqualFold(c.text, text) {
				return c.flags, nil
			}
		}
	}
	switch {
	case o.meaning != "":
		return 0, fmt.Errorf("the operation is %.40q: expected %s; --columns can name other codes", text, o.meaning)
	case is(text, "r"), is(text, "read"):
		return plainFlags(false), nil
	case is(text, "w"), is(text, "write"):
		return plainFlags(true), nil
	case rwbsWord.Match(text):
		return parseRWBS(text)
	case otherWord.Match(text):
		return model.FlagNoData, nil
	}
	return 0, fmt.Errorf("the operation is %.40q: expected R, W, Read or Write; --columns can name other codes", text)
}

// plainFlags are for the formats that give only a direction.
func plainFlags(write bool) model.Flags {
	if write {
		return model.FlagWrite
	}
	return model.FlagSync
}

// parseRWBS reads the letters by which the kernel shows a request's flags.
func parseRWBS(letters []byte) (model.Flags, error) {
	var flags model.Flags
	var movesData bool
	for _, letter := range letters {
		switch letter &^ 0x20 {
		case 'R':
			flags, movesData = flags|model.FlagSync, true
		case 'W':
			flags, movesData = flags|model.FlagWrite, true
		case 'S', 'F': // flush and FUA are sync too
			flags |= model.FlagSync
		case 'A':
			flags |= model.FlagReadAhead
		case 'D', 'Z':
			flags |= model.FlagNoData
		case 'N', 'M', 'B', 'E', 'U', 'C', 'O', 'P':
		default:
			return 0, fmt.Errorf("the RWBS field is %.40q: expected letters such as R, WS or FWFS", letters)
		}
	}
	if !movesData {
		flags |= model.FlagNoData
	}
	return flags, nil
}
