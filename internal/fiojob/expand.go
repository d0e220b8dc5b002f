package fiojob

import (
	"errors"
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"math/big"
	"os"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"unicode"

	"golang.org/x/sys/unix"
)

var (
	variable = regexp.MustCompile(`\$\{([^}]*)\}`)
	keyword  = regexp.MustCompile(`\$(pagesize|mb_memory|ncpus)`)
)

// expand fills in the environment's variables and fio's keywords here, since a
// guest has neither, and fio would hand a keyword's line to a shell.
func expand(value string) (_ string, err error) {
	value = variable.ReplaceAllStringFunc(value, func(reference string) string {
		name := variable.FindStringSubmatch(reference)[1]
		text := strings.TrimSpace(os.Getenv(name))
		if text == "" {
			err = fmt.Errorf("the variable %s is not set: export it (sudo -E keeps it), or write the value in", name)
		} else if strings.ContainsAny(text, ";#") || strings.ContainsFunc(text, unicode.IsControl) {
			err = fmt.Errorf("the variable %s holds a comment sign or a control character", name)
		}
		return text
	})
	switch {
	case err != nil:
		return "", err
	case strings.Contains(value, "${"):
		return "", errors.New("a ${ has no }, or is in a variable's value")
	case len(value) > maxLineBytes:
		return "", fmt.Errorf("it grows past the limit of %d bytes", maxLineBytes)
	case !keyword.MatchString(value):
		return value, nil
	}
	value = keyword.ReplaceAllStringFunc(value, func(word string) string {
		var system unix.Sysinfo_t
		_ = unix.Sysinfo(&system) // only a bad pointer fails
		return strconv.Itoa(map[string]int{
			"$pagesize": os.Getpagesize(), "$ncpus": runtime.NumCPU(), "$mb_memory": int(system.Totalram * uint64(system.Unit) >> 20),
		}[word])
	})
	if !strings.ContainsAny(value, "+-*/") {
		return value, nil
	}
	tree, _ := parser.ParseExpr(value)
	result := evaluate(tree)
	if result == nil {
		return "", errors.New("beside a keyword, use only whole numbers, brackets and + - * /")
	}
	return result.String(), nil
}

// evaluate returns nil for anything but arithmetic on whole numbers.
func evaluate(tree ast.Expr) *big.Int {
	switch node := tree.(type) {
	case *ast.BasicLit:
		number, _ := new(big.Int).SetString(node.Value, 10)
		return number
	case *ast.ParenExpr:
		return evaluate(node.X)
	case *ast.BinaryExpr:
		x, y := evaluate(node.X), evaluate(node.Y)
		operate := map[token.Token]func(z, x, y *big.Int) *big.Int{
			token.ADD: (*big.Int).Add, token.SUB: (*big.Int).Sub, token.MUL: (*big.Int).Mul, token.QUO: (*big.Int).Quo,
		}[node.Op]
		if x != nil && y != nil && operate != nil && (node.Op != token.QUO || y.Sign() != 0) {
			return operate(x, x, y)
		}
	}
	return nil
}
