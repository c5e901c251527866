package consumer

import kotlinx.coroutines.flow.Flow

/** What an app's common screens draw. A whole app has a case for each state that it shows. */
sealed interface Step {
    class Scan(val onScan: (ByteArray) -> Unit) : Step
    class CheckCode(val digits: String) : Step
    data object Other : Step
}

expect fun signInSteps(appName: String, appSite: String): Flow<Step>
