package main

import (
	"bytes"
	"cmp"
	"context"

	"github.com/spf13/cobra"

	"pkgbuild/internal/image"
)

// maxImageAttempts bounds how often a command starts again because a writer got in its way.
const maxImageAttempts = 50

// with opens the image, adds the temporary origins, calls do and closes the image. It starts again if a
// package is pruned from its source meanwhile.
func (ie *imageEnv) with(cmd *cobra.Command, write bool, do func(*image.Image) error) error {
	if err := ie.needDir(); err != nil {
		return err
	}
	ie.opts.Write = write
	try := ie.tryReading
	if write {
		try = ie.try
	}
	for range maxImageAttempts - 1 {
		if again, err := try(cmd.Context(), do); !again {
			return err
		}
	}
	_, err := ie.try(cmd.Context(), do)
	return err
}

func (ie *imageEnv) try(ctx context.Context, do func(*image.Image) error) (again bool, _ error) {
	img, err := image.Open(ctx, ie.dir, ie.opts)
	if err != nil {
		return false, err
	}
	defer img.Close()
	for _, address := range ie.origins {
		if err := img.AddOrigin(ctx, address); err != nil {
			return false, err
		}
	}
	err = do(img)
	return img.LostToPrune(ctx, err), err
}

// tryReading is try for a command that takes no lock. It holds the output back, and asks for another try
// if the image has changed meanwhile.
func (ie *imageEnv) tryReading(ctx context.Context, do func(*image.Image) error) (again bool, _ error) {
	before, err := image.MomentOf(ctx, ie.dir)
	if err != nil {
		return false, err
	}
	var data, text bytes.Buffer
	direct := ie.env
	heldBack := *direct
	heldBack.stdout = &data
	heldBack.text = &text
	ie.env = &heldBack
	again, failure := ie.try(ctx, do)
	ie.env = direct
	after, err := image.MomentOf(ctx, ie.dir)
	if err != nil || again || after != before {
		return err == nil, err
	}
	_, dataErr := data.WriteTo(ie.stdout)
	_, textErr := text.WriteTo(ie.text)
	return false, cmp.Or(failure, dataErr, textErr)
}
