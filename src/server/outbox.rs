//! What the server says unasked. Messages keep their order, and nobody waits for the client.

use std::pin::Pin;

use serde_json::Value;
use tokio::sync::mpsc;
use tower_lsp_server::Client;
use tower_lsp_server::ls_types::notification::{LogMessage, Notification, Progress, ShowMessage};
use tower_lsp_server::ls_types::request::Request;
use tower_lsp_server::ls_types::{
    ConfigurationItem, LogMessageParams, MessageType, ProgressParams, ProgressParamsValue, ProgressToken,
    ShowMessageParams, WorkDoneProgress,
};

type Sending = Pin<Box<dyn Future<Output = ()> + Send>>;

pub struct Outbox {
    client: Client,
    queue: mpsc::UnboundedSender<Sending>,
}

impl Outbox {
    /// Must be called on the runtime.
    pub fn new(client: Client) -> Self {
        let (queue, mut waiting) = mpsc::unbounded_channel::<Sending>();
        tokio::spawn(async move {
            while let Some(sending) = waiting.recv().await {
                sending.await;
            }
        });
        Self { client, queue }
    }

    pub fn notify<N: Notification<Params: Send> + 'static>(&self, params: N::Params) {
        let client = self.client.clone();
        self.queue.send(Box::pin(async move { client.send_notification::<N>(params).await })).ok();
    }

    /// A request whose answer does not matter.
    pub fn request<R: Request<Params: Send, Result: Send> + 'static>(&self, params: R::Params) {
        let client = self.client.clone();
        self.detach(async move { drop(client.send_request::<R>(params).await) });
    }

    /// Asks for our section of the settings.
    pub fn settings(&self, take: impl FnOnce(Value) + Send + 'static) {
        let (client, item) =
            (self.client.clone(), ConfigurationItem { scope_uri: None, section: Some("petrilens".to_owned()) });
        self.detach(async move {
            let given = client.configuration(vec![item]).await.ok().and_then(|mut all| all.pop());
            given.filter(Value::is_object).map(take);
        });
    }

    fn detach(&self, work: impl Future<Output = ()> + Send + 'static) {
        self.queue.send(Box::pin(async move { drop(tokio::spawn(work)) })).ok();
    }

    pub fn warn(&self, message: String) {
        self.notify::<ShowMessage>(ShowMessageParams { typ: MessageType::WARNING, message });
    }

    /// A line in the editor's output channel.
    pub fn log(&self, message: String) {
        self.notify::<LogMessage>(LogMessageParams { typ: MessageType::LOG, message });
    }

    /// A progress bar. Its steps are held back until the client has accepted the token, and end with the sender.
    pub fn progress(&self, token: ProgressToken) -> mpsc::UnboundedSender<WorkDoneProgress> {
        let (client, (steps, mut waiting)) = (self.client.clone(), mpsc::unbounded_channel());
        self.detach(async move {
            if client.create_work_done_progress(token.clone()).await.is_err() {
                return;
            }
            let params = |step| ProgressParams { token: token.clone(), value: ProgressParamsValue::WorkDone(step) };
            while let Some(step) = waiting.recv().await {
                client.send_notification::<Progress>(params(step)).await;
            }
            client.send_notification::<Progress>(params(WorkDoneProgress::End(Default::default()))).await;
        });
        steps
    }
}
