package pgwire

import (
	"crypto/tls"
	"crypto/x509"
	"slices"

	"github.com/jackc/pgx/v5/pgproto3"
	"github.com/xdg-go/scram"

	"oagsrv/internal/pgerr"
	"oagsrv/server/session"
)

const (
	plainMechanism = "SCRAM-SHA-256"
	boundMechanism = "SCRAM-SHA-256-PLUS"
)

// authenticate has the client prove its password, if the server has any.
func (c *conn) authenticate(user string) error {
	credentials, required := c.server.Engine.Credentials(user)
	if !required {
		return nil
	}
	// The name inside the exchange is ignored, as clients leave it empty.
	server, err := scram.SHA256.NewServer(func(string) (scram.StoredCredentials, error) { return credentials, nil })
	if err != nil {
		return err
	}
	mechanisms, conversation := []string{plainMechanism}, server.NewConversation()
	if binding, ok := c.channelBinding(); ok {
		mechanisms = []string{boundMechanism, plainMechanism}
		conversation = server.NewConversationWithChannelBinding(binding)
	}

	offer := &pgproto3.AuthenticationSASL{AuthMechanisms: mechanisms}
	first, err := ask[*pgproto3.SASLInitialResponse](c, offer, pgproto3.AuthTypeSASL)
	if err != nil {
		return err
	}
	if !slices.Contains(mechanisms, first.AuthMechanism) {
		return pgerr.New(pgerr.ProtocolViolation, "client selected an invalid SASL authentication mechanism")
	}
	challenge, err := conversation.Step(string(first.Data))
	if err != nil {
		return session.WrongPassword(user)
	}
	step := &pgproto3.AuthenticationSASLContinue{Data: []byte(challenge)}
	proof, err := ask[*pgproto3.SASLResponse](c, step, pgproto3.AuthTypeSASLContinue)
	if err != nil {
		return err
	}
	signature, err := conversation.Step(string(proof.Data))
	if err != nil || !conversation.Valid() {
		return session.WrongPassword(user)
	}
	c.send(&pgproto3.AuthenticationSASLFinal{Data: []byte(signature)})
	return nil
}

// ask sends a step of the exchange and returns the client's answer.
func ask[Answer pgproto3.FrontendMessage](
	c *conn, question pgproto3.BackendMessage, authType uint32,
) (answer Answer, err error) {
	c.send(question)
	if err := c.flush(); err != nil {
		return answer, err
	}
	if err := c.in.SetAuthType(authType); err != nil {
		return answer, err
	}
	message, err := c.receive()
	if err != nil {
		return answer, err
	}
	answer, ok := message.(Answer)
	if !ok {
		return answer, pgerr.New(pgerr.ProtocolViolation, "expected a SASL response")
	}
	return answer, nil
}

// channelBinding ties the exchange to the server's certificate, so that a man in the middle cannot pass it on.
func (c *conn) channelBinding() (scram.ChannelBinding, bool) {
	if _, secure := c.socket.(*tls.Conn); !secure {
		return scram.ChannelBinding{}, false
	}
	// The library reads the certificate from a client's view of the connection.
	view := &tls.ConnectionState{PeerCertificates: []*x509.Certificate{c.server.TLS.Certificates[0].Leaf}}
	binding, err := scram.NewTLSServerEndpointBinding(view)
	return binding, err == nil
}
