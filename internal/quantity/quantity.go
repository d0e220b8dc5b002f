package quantity

import (
	"cmp"
	"errors"
	"fmt"
	"math/big"
	"regexp"
	"strings"
	"time"
	"unicode"
)

var (
	errWhole    = errors.New("use a whole number")
	errNumber   = errors.New("use a number, such as 1.5")
	errSize     = errors.New("use a size in whole bytes, such as 16KiB or 1TiB")
	errDuration = errors.New("use a time with its unit, such as 60us, 500ms or 10s")
	errTooLarge = errors.New("it is too large")
	errGrouped  = errors.New("write it without thousands separators")
	errComma    = errors.New("write a decimal point in place of the comma")

	// K, KB and KiB all mean 1024, as they do to fio and mdadm.
	sizeScales = spellings(map[string]int64{
		"b byte bytes": 1, "sector sectors": 512, "k kb ki kib": 1 << 10, "m mb mi mib": 1 << 20,
		"g gb gi gib": 1 << 30, "t tb ti tib": 1 << 40, "p pb pi pib": 1 << 50,
	})
	durationScales = spellings(map[string]int64{
		"ns nsec nanosecond nanoseconds":         1,
		"us µs μs usec microsecond microseconds": 1e3,
		"ms msec millisecond milliseconds":       1e6,
		"s sec secs second seconds":              1e9,
		"m min mins minute minutes":              int64(time.Minute),
		"h hr hour hours":                        int64(time.Hour),
		"d day days":                             int64(24 * time.Hour),
	})

	term = regexp.MustCompile(`^([+-]?(?:0x[\da-f]+|(?:\d+(?:_\d+)*(?:\.\d*)?|\.\d+)(?:e[+-]?\d{1,2})?))[\s\pZ]*(\pL*)[\s\pZ]*`)
	// In much of the world 1.000 is a thousand.
	maybeThousands = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}\.000$`)
	grouped        = regexp.MustCompile(`^[+-]?[1-9]\d{0,2}([,.'’\s\pZ]\d{3})+(\D|$)`)
	decimalComma   = regexp.MustCompile(`\d,\d`)
)

func spellings(groups map[string]int64) map[string]int64 {
	scales := map[string]int64{}
	for words, scale := range groups {
		for word := range strings.FieldsSeq(words) {
			scales[word] = scale
		}
	}
	return scales
}

// Word returns a keyword or a number in its plain form: in lower case, with no
// full-width letters, and with no quotation marks around it or full stop after it.
func Word(text string) string {
	text = strings.Map(func(r rune) rune {
		if r >= '！' && r <= '～' {
			r += '!' - '！'
		}
		return unicode.ToLower(r)
	}, text)
	return strings.TrimSuffix(strings.Trim(strings.TrimSpace(text), "“”„‘’"), ".")
}

// cutTerm reads a number and the word after it. A leading zero does not make
// the number octal. The number is nil if there is none.
func cutTerm(text string) (number *big.Rat, unit, rest string) {
	match := term.FindStringSubmatch(text)
	if match == nil {
		return nil, "", text
	}
	number, _ = new(big.Rat).SetString(strings.ReplaceAll(match[1], "_", ""))
	return number, match[2], text[len(match[0]):]
}

// Misspelt returns an error if text has thousands separators or a decimal comma.
func Misspelt(text string) error {
	switch text = Word(text); {
	case grouped.MatchString(text):
		return errGrouped
	case decimalComma.MatchString(text):
		return errComma
	}
	return nil
}

// Whole reads a whole number of any magnitude.
func Whole(text string) (*big.Int, error) {
	text = Word(text)
	number, unit, rest := cutTerm(text)
	if number == nil || unit+rest != "" || !number.IsInt() || maybeThousands.MatchString(text) {
		return nil, cmp.Or(Misspelt(text), errWhole)
	}
	return number.Num(), nil
}

// Count reads a whole number.
func Count(text string) (int64, error) {
	number, err := Whole(text)
	if err != nil {
		return 0, err
	}
	return fit(number)
}

func fit(number *big.Int) (int64, error) {
	if !number.IsInt64() {
		return 0, errTooLarge
	}
	return number.Int64(), nil
}

// Decimal reads a number that can have a fraction.
func Decimal(text string) (float64, error) {
	text = Word(text)
	number, unit, rest := cutTerm(text)
	if number == nil || unit+rest != "" {
		return 0, cmp.Or(Misspelt(text), errNumber)
	}
	value, _ := number.Float64()
	return value, nil
}

// Size reads a number of bytes such as "16KiB", "1.5 t" or "4096".
func Size(text string) (int64, error) { return SizeIn(text, 1) }

// SizeIn reads a size as a whole number of units of so many bytes. A bare
// number counts those units.
func SizeIn(text string, unitBytes int64) (int64, error) {
	text = Word(text)
	number, unit, rest := cutTerm(text)
	if number != nil && unit == "" {
		count, err := Count(text)
		if errors.Is(err, errWhole) && unitBytes == 1 {
			err = errSize
		}
		return count, err
	}
	scale, known := sizeScales[unit]
	if number == nil || !known || rest != "" || number.Sign() < 0 {
		return 0, cmp.Or(Misspelt(text), errSize)
	}
	switch number.Mul(number, big.NewRat(scale, unitBytes)); {
	case number.IsInt():
		return fit(number.Num())
	case unitBytes == 1:
		return 0, errSize
	}
	return 0, fmt.Errorf("use a multiple of %d bytes", unitBytes)
}

// Duration reads a time such as "500ms", "0.5 S" or "1m30s". Only 0 needs no unit.
func Duration(text string) (time.Duration, error) {
	text = Word(text)
	total := new(big.Rat)
	for rest, first := text, true; first || rest != ""; first = false {
		number, unit, after := cutTerm(rest)
		scale, known := durationScales[unit]
		if number == nil || number.Sign() < 0 || !known && (number.Sign() != 0 || unit+after != "") {
			if first && unit+after == "" && number != nil && number.Sign() > 0 {
				return 0, fmt.Errorf("use a time with its unit, such as %.20sus, %.20[1]sms or %.20[1]ss", text)
			}
			return 0, cmp.Or(Misspelt(text), errDuration)
		}
		total.Add(total, number.Mul(number, big.NewRat(scale, 1)))
		rest = after
	}
	if !total.IsInt() {
		return 0, errors.New("it is finer than a nanosecond")
	}
	nanoseconds, err := fit(total.Num())
	return time.Duration(nanoseconds), err
}

// Unit reads a size or a time whose number may be left out, as in "ms" or "4KiB".
func Unit[T ~int64](text string, parse func(string) (T, error)) (T, error) {
	if number, _, _ := cutTerm(Word(text)); number == nil && text != "" {
		text = "1 " + text
	}
	return parse(text)
}

// Bool reads yes or no.
func Bool(text string) (bool, error) {
	switch Word(text) {
	case "true", "t", "yes", "y", "on", "1":
		return true, nil
	case "false", "f", "no", "n", "off", "0":
		return false, nil
	}
	return false, errors.New("use true or false")
}
