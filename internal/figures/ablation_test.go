package main

import (
	"os"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestEveryPartIsStillInTheModel(t *testing.T) {
	for _, p := range parts {
		source, err := os.ReadFile("../../gen/model/" + p.file)
		require.NoError(t, err)
		_, err = p.remove(string(source))
		assert.NoError(t, err, p.name)
	}
}
