package depotclient

import (
	"context"

	"pkgbuild/internal/store/protocol"
	"pkgbuild/manifest"
)

// Leave opens a transaction and forgets it, as a killed publisher would.
func (c *Client) Leave(ctx context.Context, f manifest.FMRI) error {
	_, err := c.start(ctx, protocol.OpOpen, f)
	return err
}
