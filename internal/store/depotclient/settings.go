package depotclient

import (
	"context"
	"fmt"
	"io/fs"

	"pkgbuild/internal/format/p5i"
	"pkgbuild/internal/store/protocol"
)

// describePublishers returns the answer to publisher/0.
func (c *Client) describePublishers(ctx context.Context) ([]p5i.Publisher, error) {
	path, err := c.origin.path("", protocol.OpPublisher, 0)
	if err != nil {
		return nil, err
	}
	text, _, err := c.read(ctx, request{server: c.origin, path: path, header: noCache()}, maxDocument)
	if err != nil {
		return nil, err
	}
	publishers, err := p5i.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s%s: %w", c.origin.base, path, err)
	}
	return publishers, nil
}

// PublisherFile returns what the publisher's pub.p5i would hold.
func (c *Client) PublisherFile(ctx context.Context, publisher string) ([]byte, error) {
	publishers, err := c.describePublishers(ctx)
	if err != nil {
		return nil, err
	}
	for _, p := range publishers {
		if p.Name == publisher {
			return p5i.Format(p), nil
		}
	}
	return nil, fmt.Errorf("the publisher %s at %s: %w", publisher, c.origin.base, fs.ErrNotExist)
}

// status returns the answer to status/0, which a static tree may lack.
func (c *Client) status(ctx context.Context) (protocol.Status, error) {
	path, err := c.origin.path("", protocol.OpStatus, 0)
	if err != nil {
		return protocol.Status{}, err
	}
	text, _, err := c.read(ctx, request{server: c.origin, path: path, header: noCache()}, maxDocument)
	if err != nil {
		return protocol.Status{}, err
	}
	status, err := protocol.ParseStatus(text)
	if err != nil {
		return status, fmt.Errorf("%s: %w", c.origin.base, err)
	}
	return status, nil
}

// ConfigFile returns what the repository's pkg5.repository would hold.
func (c *Client) ConfigFile(ctx context.Context) ([]byte, error) {
	status, err := c.status(ctx)
	if err != nil {
		return nil, err
	}
	return status.Config().Bytes(), nil
}
