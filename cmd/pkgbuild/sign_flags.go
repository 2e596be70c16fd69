package main

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"pkgbuild/diag"
	"pkgbuild/internal/store/sign"
)

// signerFlags say with which key, certificates and algorithm a command signs.
type signerFlags struct {
	algorithm         string
	key, keyEnv, cert string
	passphraseEnv     string
	chain             []string
}

func (f *signerFlags) addFlags(flags *pflag.FlagSet) {
	flags.StringVarP(&f.algorithm, "algorithm", "a", "", "`NAME`: "+strings.Join(sign.Algorithms(), ", ")+" (default rsa-sha256, or sha256 without a key)")
	flags.StringVarP(&f.key, "key", "k", "", "the private RSA key, a PEM `FILE`")
	flags.StringVar(&f.keyEnv, "key-env", "", "take the PEM key from the environment `VARIABLE`")
	flags.StringVar(&f.passphraseEnv, "passphrase-env", "", "take the passphrase of an encrypted key from the environment `VARIABLE`")
	flags.StringVarP(&f.cert, "certificate", "c", "", "the key's certificate, a PEM `FILE`")
	flags.StringArrayVarP(&f.chain, "intermediate", "i", nil, "a certificate of the chain, a PEM `FILE`; may be repeated")
}

func (f *signerFlags) isGiven() bool {
	return f.algorithm+f.key+f.keyEnv+f.cert+f.passphraseEnv != "" || len(f.chain) > 0
}

// signer also warns of certificates that pkg will refuse.
func (f *signerFlags) signer(e *env) (*sign.Signer, error) {
	config, err := f.config(e)
	if err != nil {
		return nil, asUsage(err)
	}
	signer, err := sign.NewSigner(config)
	if errors.Is(err, sign.ErrNoPassphrase) {
		return nil, diag.Errorf(diag.Position{}, "%v", err).Hintf("Put it in an environment variable, and name that with --passphrase-env.")
	}
	if err != nil {
		return nil, err
	}
	for _, problem := range signer.Problems() {
		e.console.Report(diag.List{diag.Warningf(diag.Position{}, "%v", problem).Hintf("Images that check signatures will not install these packages.")})
	}
	return signer, nil
}

func (f *signerFlags) config(e *env) (c sign.Config, err error) {
	haveKey := f.key != "" || f.keyEnv != ""
	switch {
	case f.key != "" && f.keyEnv != "":
		return c, usagef("give the key with -k or --key-env, not both")
	case haveKey != (f.cert != ""):
		return c, usagef("a key (-k) and its certificate (-c) go together")
	case !haveKey && len(f.chain) > 0:
		return c, usagef("-i needs a key (-k) and its certificate (-c)")
	case strings.Contains(f.key+f.keyEnv, "-----BEGIN"): // an error about the name would print the key
		return c, usagef("-k takes the name of a file and --key-env that of a variable, not the key itself")
	}
	c.Algorithm = f.algorithm
	if err := sign.CheckAlgorithm(f.algorithm, haveKey); err != nil || !haveKey {
		return c, err
	}
	c.Key, err = f.readKey(e)
	if err != nil {
		return c, err
	}
	if f.passphraseEnv != "" {
		c.Passphrase = e.getenv(f.passphraseEnv)
	}
	c.Certificate, err = sign.ReadFile(f.cert)
	if err != nil {
		return c, err
	}
	for _, file := range f.chain {
		text, err := sign.ReadFile(file)
		if err != nil {
			return c, err
		}
		c.Chain = append(c.Chain, text)
	}
	return c, nil
}

func (f *signerFlags) readKey(e *env) ([]byte, error) {
	if f.keyEnv == "" {
		return sign.ReadFile(f.key)
	}
	key := e.getenv(f.keyEnv)
	if key == "" {
		return nil, usagef("the variable named by --key-env is empty")
	}
	return []byte(key), nil
}
