package editor

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net"
	"net/http"
	"strings"
	"time"
)

const (
	maxRequestBytes = 1 << 20
	// longestWait ends a page's wait for news before a tunnel or a proxy takes the connection for dead.
	longestWait = 25 * time.Second
)

// A Server is an editor with an address.
type Server struct {
	editor   *Editor
	listener net.Listener
	guard    *guard
}

// Listen takes a port of the loopback address, or any free one for 0.
func (e *Editor) Listen(port int) (*Server, error) {
	listener, err := net.Listen("tcp4", fmt.Sprint("127.0.0.1:", port))
	if err != nil {
		return nil, fmt.Errorf("cannot listen on port %d: %w", port, errors.Unwrap(err))
	}
	return &Server{e, listener, newGuard()}, nil
}

// Address is that of the page, with the secret.
func (s *Server) Address() string {
	return fmt.Sprintf("http://%s/?%s=%s", s.listener.Addr(), secretKey, s.guard.secret)
}

// Invitation leads to Address once. It is for a browser's command line, which the machine's other users can read.
func (s *Server) Invitation() string {
	return fmt.Sprintf("http://%s/?%s=%s", s.listener.Addr(), invitationKey, s.guard.invitation)
}

// Serve runs the recipe and answers the page until ctx ends.
func (s *Server) Serve(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	e := s.editor
	e.mu.Lock()
	e.life = ctx
	e.adopt(e.file)
	e.mu.Unlock()
	e.runs.Go(func() { e.watch(ctx) })

	server := &http.Server{
		Handler: s.guard.around(e.routes()), ReadHeaderTimeout: longestWait,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	context.AfterFunc(ctx, func() { server.Close() })
	err := server.Serve(s.listener)
	e.mu.Lock() // no run starts from here on
	stop()
	e.mu.Unlock()
	e.runs.Wait()
	if errors.Is(err, http.ErrServerClosed) {
		return nil
	}
	return err
}

func (e *Editor) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", servePage)
	mux.Handle("POST /news", answering(asJSON(e.news)))
	mux.Handle("POST /lines", answering(asJSON(func(ctx context.Context, request linesRequest) (linesAnswer, error) {
		return e.currentScene().lines(ctx, request)
	})))
	mux.Handle("POST /window", answering(func(ctx context.Context, request windowRequest) ([]byte, error) {
		return e.window(ctx, e.currentScene(), request)
	}))
	mux.Handle("POST /act", answering(func(ctx context.Context, a action) ([]byte, error) {
		remarks, err := e.act(ctx, a)
		return []byte(strings.Join(remarks, " ")), err
	}))
	return mux
}

// answering reads a request as JSON. An error goes back as plain text, for the page to show.
func answering[Request any](answer func(context.Context, Request) ([]byte, error)) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		var request Request
		if err := json.NewDecoder(http.MaxBytesReader(w, r.Body, maxRequestBytes)).Decode(&request); err != nil {
			http.Error(w, "cannot read the request: "+err.Error(), http.StatusBadRequest)
			return
		}
		body, err := answer(r.Context(), request)
		if err != nil {
			// A refusal is an ordinary answer, which a browser should not log as a fault.
			w.Header().Set("Content-Type", "text/plain; charset=utf-8")
			fmt.Fprint(w, err)
			return
		}
		w.Header().Set("Content-Type", "application/octet-stream")
		w.Write(body)
	}
}

func asJSON[Request, Answer any](answer func(context.Context, Request) (Answer, error)) func(context.Context, Request) ([]byte, error) {
	return func(ctx context.Context, request Request) ([]byte, error) {
		value, err := answer(ctx, request)
		if err != nil {
			return nil, err
		}
		return json.Marshal(value)
	}
}

// A newsRequest says what the page has.
type newsRequest struct {
	Version int
	Scene   int64
}

type news struct {
	Status status `json:"status"`
	Scene  *scene `json:"scene"` // nil if the page has it
}

// news waits until the status is another than the page's.
func (e *Editor) news(ctx context.Context, has newsRequest) (news, error) {
	e.mu.Lock()
	defer e.mu.Unlock()
	if changed := e.changed; e.status.Version == has.Version {
		e.mu.Unlock()
		select {
		case <-changed:
		case <-ctx.Done():
		case <-time.After(longestWait):
		}
		e.mu.Lock()
	}
	if e.scene != nil && e.scene.ID == has.Scene {
		return news{Status: e.status}, nil
	}
	return news{e.status, e.scene}, nil
}
